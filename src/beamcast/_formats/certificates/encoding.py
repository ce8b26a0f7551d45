"""Values, with NumPy's among them, as compact JSON. orjson is far faster, but some platforms have no wheel of it."""

import json
import math
from typing import Any

import numpy as np

try:
    import orjson
except ImportError:
    orjson = None  # type: ignore[assignment]

_STANDARD = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist())


def encoded(value: object) -> bytes:
    """A number that is not finite becomes null. Every other is read back exactly."""
    if orjson:
        return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    try:
        return _STANDARD.encode(value).encode()
    except ValueError:
        return _STANDARD.encode(_with_nulls(value)).encode()


def _with_nulls(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _with_nulls(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
