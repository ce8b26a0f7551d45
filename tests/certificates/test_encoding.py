"""The certificate writer's own way of printing numbers, against Python's reader."""

import json

import numpy as np

from beamcast._formats.certificates.encoding import encoded, encoded_each


def read(arrays, **constants):
    return [json.loads(text) for text in encoded_each(arrays, constants)]


def test_every_double_is_read_back_exactly():
    anything = np.random.default_rng(0).integers(0, 2**64, 50_000, np.uint64).view(float)
    edges = np.concatenate([10.0 ** np.arange(-323, 309), 2.0 ** np.arange(-1074, 1024), [0, np.finfo(float).max / 2]])
    values = np.concatenate(
        [anything[np.isfinite(anything)], edges, -np.nextafter(edges, 0), np.nextafter(edges, np.inf)]
    )
    assert [each["x"] for each in read({"x": values})] == values.tolist()


def test_shapes_whole_numbers_and_constants():
    users, rows = np.array([[0, 7], [10_000, 99_999_999]]), np.arange(4.0).reshape(2, 1, 2)
    assert read({"users": users, "none": np.zeros((2, 0, 4)), "discs": rows}, discs=[[9, 9]], left_out=True) == [
        {"users": users[i].tolist(), "none": [], "discs": [*rows[i].tolist(), [9, 9]], "left_out": True}
        for i in range(2)
    ]


def test_numbers_that_are_not_finite_still_give_json():
    assert read({"x": np.array([[np.inf, np.nan, 0.5]])}) == [{"x": [0, 0, 0.5]}]
    value = {"a": np.array([[0.1, np.inf]]), "b": (np.int64(3), np.float64("nan"), np.True_)}
    assert encoded(value) == b'{"a":[[0.1,null]],"b":[3,null,true]}'
