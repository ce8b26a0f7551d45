"""Encodes values, NumPy's too, as compact JSON. orjson is far faster, but some platforms have no wheel of it."""

import json

from ..._support.wording import json_ready

try:
    import orjson
except ImportError:
    orjson = None  # type: ignore[assignment]

_STANDARD = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist())


def encoded(value: object) -> bytes:
    """Return the value as JSON. A number that is not finite becomes null, and every other is read back exactly."""
    if orjson:
        return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    try:
        return _STANDARD.encode(value).encode()
    except ValueError:
        return _STANDARD.encode(json_ready(value)).encode()
