"""What the commands get: instances with each user's target and noise."""

import numpy as np
import pytest
from files.file_samples import H, random_complex, same

import beamcast
from beamcast._frontends.cli.source import read_source


@pytest.fixture
def path(tmp_path):
    batch = random_complex(3, 5, 4)  # antennas, users, instances
    batch[:, 2, 1] = 0
    batch[:, :, 3] = np.nan
    np.savez(
        tmp_path / "h.npz",
        H=batch,
        snr_db=[[0], [10], [20], [30], [40]],
        sigma2=2.5,
        gamma=np.arange(1.0, 21).reshape(5, 4),
        holes=[1, 2, np.nan, 4, 5],
        twisted=[1j] * 5,
    )
    return tmp_path / "h.npz"


def source(path, axes="antenna,user,0", **options):
    return read_source(path, var="H", axes=axes, **options)


def test_a_random_instance():
    (instance,) = found = read_source(antennas=3, users=5, seed=7)
    same(instance.H, beamcast.rayleigh(3, 5, 7))
    assert (instance.snr.tolist(), instance.noise.tolist()) == ([1] * 5, [1] * 5)
    assert (found.convention, found.is_batch, found.in_watts) == ("H @ w", False, False)


def test_the_convention_is_told(path):
    assert (source(path).conjugated, source(path).convention) == (True, "h_k^H w")
    assert source(path, conjugate=False).convention == "H @ w"
    assert source(path).description == f"H in {path}, axes antenna,user,0"


def test_units(path):
    found = source(path, snr_db="-3", noise_dbm="-90")
    np.testing.assert_allclose(found[0].snr, [0.501187234] * 5)
    np.testing.assert_allclose(found[0].noise, [1e-12] * 5)
    assert found.in_watts
    assert source(path, noise="sigma2")[0].noise.tolist() == [2.5] * 5


@pytest.mark.parametrize("text", ["snr_db", "0,10,20,30,40", "[0 10 20 30 40]", "10, 20, 30"])
def test_targets_follow_slices_and_dropped_users(path, text):
    (instance,) = source(path, "antenna,user=1:4,1", snr_db=text, drop_unreachable=True)
    assert (instance.users, instance.dropped) == ((1, 3), (2,))
    np.testing.assert_allclose(instance.snr, [10, 1000])
    assert instance.H.shape == (2, 3)


def test_targets_for_each_user_and_instance(path):
    assert [i.snr.tolist() for i in source(path, "antenna,user=3:,batch=::2", snr="gamma")] == [[13, 17], [15, 19]]
    assert source(path, "antenna,user=3:,2", snr="gamma")[0].snr.tolist() == [15, 19]


def test_one_bad_instance_leaves_the_others(path):
    found = source(path, "antenna,user,batch=1:")
    assert [instance.index for instance in found] == [1, 2, 3]
    assert [bool(instance.error) for instance in found] == [True, False, True]
    assert found[0].error.startswith("user 2 has an all-zero channel")
    assert "--drop-unreachable" in found[0].error
    dropping = source(path, "antenna,user,batch=1:", drop_unreachable=True)
    assert [(instance.dropped, bool(instance.error)) for instance in dropping] == [
        ((2,), False),
        ((), False),
        ((), True),
    ]


def test_a_missing_target_matters_only_for_a_user_who_stays(path):
    first, second = source(path, "antenna,user,batch=:2", snr="holes", drop_unreachable=True)
    assert "does not for user 2" in first.error
    assert (second.error, second.snr.tolist()) == (None, [1, 2, 4, 5])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"snr_db": "1,2"}, "gives 2 values for 5 users"),
        ({"snr_db": "nan"}, "finite numbers of decibels"),
        ({"noise_dbm": "1e9"}, "finite numbers of decibels"),
        ({"noise": "1,1,0,1,1"}, "positive, finite"),
        ({"snr_db": "3dB"}, "not a number, a comma list of numbers or a variable: the file has no variable 3dB"),
        ({"snr_db": ""}, "not a number"),
        ({"snr": "twisted"}, "complex numbers"),
        ({"snr": "1", "snr_db": "0"}, "not both"),
        ({"axes": "antenna,user,1"}, "user 2 has an all-zero channel"),
        ({"antennas": 2}, "make a random instance"),
    ],
)
def test_bad_options_with_a_file(path, options, cause):
    with pytest.raises(beamcast.InputError) as caught:
        source(path, **options)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "give a channel FILE"),
        ({"antennas": 2}, "both --antennas and --users"),
        ({"antennas": 2, "users": 0}, "users must be"),
        ({"antennas": 10**6, "users": 10**6}, "too large"),
        ({"antennas": 2, "users": 2, "axes": "user,antenna"}, "--axes describes a FILE"),
        ({"antennas": 2, "users": 2, "snr_db": "targets"}, "not a number"),
    ],
)
def test_bad_options_without_a_file(options, cause):
    with pytest.raises(beamcast.InputError, match=cause):
        read_source(**options)


def test_notes_on_readings_that_may_not_be_meant(tmp_path):
    np.savez(tmp_path / "h.npz", H_re=H.real, H_im=H.imag)
    assert "--var H_re,H_im reads both" in read_source(tmp_path / "h.npz", var="H_re", axes="user,antenna").notes[0]
    (tmp_path / "h.csv").write_text("ant1,ant2\n1.5,2\n3,4\n")
    assert "names its axes user,antenna" in read_source(tmp_path / "h.csv", axes="antenna,user").notes[-1]
