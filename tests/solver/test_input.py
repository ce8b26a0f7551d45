from fractions import Fraction

import numpy as np
import pytest
from instances import assert_solved
from scipy import sparse

import beamcast

H = np.array([[1, 0], [0, 2], [1, 1]])


def changed(row, value):
    channels = H.astype(complex)
    channels[row] = value
    return channels


@pytest.mark.parametrize("function", [beamcast.solve, beamcast.max_min])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"H": changed(1, [np.nan, 1])}, "NaN or infinity for user 1"),
        ({"H": changed(2, [1, complex(0, np.inf)])}, "NaN or infinity for user 2"),
        ({"H": changed([0, 2], 0)}, "all zero for users 0, 2"),
        ({"H": np.ma.masked_equal(H, 2)}, "user 1"),
        ({"H": np.zeros((0, 3))}, "empty"),
        ({"H": [1, 2]}, r"shape \(users, antennas\)"),
        ({"H": np.ones((2, 2, 2))}, "batch"),
        ({"H": [[1, 2], [3]]}, "rectangular"),
        ({"H": [["1", "2"]]}, "must hold numbers"),
        ({"H": None}, "must hold numbers"),
        ({"H": "channels.mat"}, "must hold numbers"),
        ({"H": H * 1e-200}, "beyond floating point"),
        ({"H": H * 1e200}, "beyond floating point"),
        ({"noise": 0}, "noise must be positive"),
        ({"noise": [1, -1, 1]}, "noise .* user 1"),
        ({"noise": [1, 1]}, "noise .* 3 users"),
        ({"noise": 1j}, "noise must be real"),
        ({"noise": np.nan}, "noise must be positive"),
        *(({"gap": gap}, "gap") for gap in (0, -1, np.nan, np.inf, "0.1", None)),
        *(({"time_limit": limit}, "time_limit") for limit in (0, -1, np.nan)),
        *(({"node_limit": limit}, "node_limit") for limit in (0, 1.5)),
        *(({"threads": threads}, "threads") for threads in (0, 2.5, True)),
        ({"seed": -1}, "seed"),
        ({"method": "best"}, "method must be one of global, acr-bb"),
        ({"progress": True}, "progress"),
        ({"client": "tcp://127.0.0.1:1"}, "client"),
        ({"method": "sla", "certificate": "proof.json"}, "certificate needs the method global"),
        ({"checkpoint": "no/such/folder/search.npz"}, "cannot write"),
    ],
)
def test_bad_input_is_named(function, arguments, message):
    with pytest.raises(beamcast.InputError, match=message):
        function(**{"H": H} | arguments)


@pytest.mark.parametrize("value", [0, -3.0, np.inf, [1, 0, 1]])
def test_bad_targets_and_budgets(value):
    with pytest.raises(ValueError, match="snr"):
        beamcast.solve(H, snr=value)
    with pytest.raises(ValueError, match="power"):
        beamcast.max_min(H, power=value)


@pytest.mark.parametrize(
    "form",
    [
        H.tolist(),
        np.asfortranarray(H),
        np.repeat(H, 2, axis=1)[:, ::2],
        *(H.astype(kind) for kind in ("u1", "f2", ">f4", "c8", ">c16", np.clongdouble, object)),
        [[Fraction(int(value)) for value in row] for row in H],
    ],
)
def test_any_array_like_is_taken_and_left_alone(form):
    before = np.array(form)
    assert beamcast.solve(form).power == pytest.approx(1.25)
    assert np.array_equal(form, before)


def test_sparse_read_only_and_column_shaped_input():
    frozen = H.astype(complex)
    frozen.flags.writeable = False
    assert_solved(frozen, 1.25, threads=np.int64(2), node_limit=1e6, time_limit=np.inf, seed=2**80)
    assert beamcast.solve(sparse.csr_array(H), snr=np.full((3, 1), 2)).power == pytest.approx(2.5)


def test_three_axes_get_every_reading_named():
    with pytest.raises(beamcast.InputError, match=r"separate instances.*subcarriers.*receive antennas"):
        beamcast.solve(np.ones((3, 4, 5), complex))
