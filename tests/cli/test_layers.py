"""Matrices for users, and channel errors, in the other front ends: files, batches, studies and MATLAB."""

import shutil

import numpy as np
import pytest
from cli.running import beamformer, run
from instances import gaussian
from layered import gains, grams
from loops.test_matlab import octave, reply
from scipy.io import savemat

import beamcast
from beamcast import covariances, multi_antenna

PAGES = gaussian(np.random.default_rng(0), 3, 6, 2, 4)
H, R, ROWS = PAGES[0], grams(PAGES[0]), PAGES[:, :, 0]


@pytest.fixture(scope="module")
def best():
    return beamcast.solve(multi_antenna(H))


@pytest.mark.parametrize(
    ("stored", "axes"),
    [
        (H, "user,receive,antenna"),
        (H.transpose(1, 2, 0), "receive,antenna,user"),
        (H.conj().transpose(2, 1, 0), "antenna,receive,user"),
        (PAGES[:, :, :, None, :, None], "0,user,receive,0,antenna,0"),
        (R, "user,covariance,covariance"),
        (R.transpose(1, 2, 0), "antenna,covariance,user"),
        (np.pad(R, [(0, 0), (0, 2), (0, 2)]), "user,covariance=0:4,antenna"),
    ],
)
def test_each_layout_is_read_as_the_same_users(stored, axes, best, tmp_path):
    savemat(path := tmp_path / "in.mat", {"H": stored, "noise": np.ones(6)})
    flags = path, "--axes", axes, "--noise", "noise"
    record = run("solve", *flags, "--json", "--certificate", tmp_path / "proof.json").record
    assert record["version"] == 3 and record["power"] == pytest.approx(best.power, rel=1e-6)
    assert gains(R, beamformer(record)).min() >= 1 - 1e-12 and ("combiners" in record) == ("receive" in axes)
    assert run("verify", tmp_path / "proof.json", *flags).status == 0 and "H" in run("solve", *flags).row("Convention")
    np.testing.assert_array_equal(beamcast.load(path, "H", axes).values, H if "receive" in axes else R)


def test_a_files_faulty_users_are_named_or_dropped(tmp_path):
    np.save(path := tmp_path / "in.npy", grams(PAGES) * np.array([1, 0, 1, -1, 1, 1])[:, None, None])
    assert "user 1 has an all-zero" in run("solve", path, "--axes", "0,user,covariance,covariance").err
    assert "of user 3 is not" in run("solve", path, "--axes", "0,user,covariance,covariance", "--drop-unreachable").err
    kept = "--axes", "batch,user=0:3,covariance,covariance", "--drop-unreachable"
    assert run("solve", path, *kept, "--out", tmp_path / "out.npz").status == 0
    assert np.load(tmp_path / "out.npz")["served"].tolist() == [[0, 2]] * 3
    assert "two axes" in run("solve", path, "--axes", "0,user,receive,covariance").err
    assert "--axes covariance needs --method" in run("solve", path, *kept, "--method", "sla").err


def test_errors_on_the_command_line(tmp_path):
    savemat(path := tmp_path / "in.mat", {"H": ROWS[0], "e": (errors := np.linspace(0, 0.3, 6))})
    flags = path, "--axes", "user,antenna", "--error", "e"
    record = run("solve", *flags, "--json", "--certificate", tmp_path / "proof.json").record
    assert record["version"] == 3 and record["power"] == pytest.approx(beamcast.solve(ROWS[0], error=errors).power)
    assert run("verify", tmp_path / "proof.json", *flags).status == 0 and run("solve", *flags).status == 0
    assert run("solve", *flags[:-1], 9, "--json").record["status"] == "infeasible"


def test_batches_agree_with_single_calls(best):
    batch = beamcast.solve_batch(multi_antenna(PAGES), threads=2)
    assert batch.combiners.shape == (3, 6, 2) and batch.power[0] == best.power
    np.testing.assert_array_equal(batch[0].combiners, best.combiners)
    np.testing.assert_allclose(beamcast.max_min_batch(covariances(grams(PAGES))).min_snr, 1 / batch.power, rtol=1e-6)
    robust = beamcast.solve_batch(ROWS, error=[[0.1], [9], [0]])
    assert robust.status.tolist() == ["optimal", "infeasible", "optimal"]
    assert robust.power[0] == beamcast.solve(ROWS[0], error=0.1).power


def test_studies_score_a_function_on_the_scaled_matrices_and_errors(best, tmp_path):
    def strongest(R):
        return np.linalg.eigh(R.sum(axis=0))[1][:, -1]

    found = beamcast.study(channels=covariances(grams(PAGES)), methods=["local", strongest], snr=2.0, workers=0)
    first = {row.method: row for row in found.rows if row.draw == 0}
    assert first["local"].optimum == pytest.approx(2 * best.power, rel=1e-5)
    assert first["strongest"].power == pytest.approx(2 / gains(R, strongest(R)).min())
    beamcast.study(channels=multi_antenna(PAGES), workers=0, out=tmp_path / "rows.csv")
    with pytest.raises(beamcast.InputError, match="channels"):
        beamcast.study(channels=multi_antenna(2 * PAGES), workers=0, out=tmp_path / "rows.csv")
    swept = beamcast.study(channels=ROWS, methods={"naive": beamcast.solve}, sweep={"error": [0, 0.2]}, workers=0)
    gaps = [row.gap for row in swept.rows if row.draw == 0]
    assert gaps == pytest.approx([0, 0], abs=1e-4)  # equal errors only scale the plain optimum


def test_matlab_has_a_page_for_each_user(best, tmp_path):
    one = reply(tmp_path, H.transpose(1, 2, 0), multi_antenna=1)
    np.testing.assert_allclose(one["w"], best.w)
    np.testing.assert_allclose(one["info"]["combiners"], best.combiners)
    pages = reply(tmp_path, grams(PAGES).transpose(2, 3, 1, 0), covariances=1)
    assert pages["w"].shape == (4, 3) and pages["info"]["power"][0] == pytest.approx(best.power)


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_octave_takes_a_cell_of_unequal_matrices(tmp_path):
    run("matlab", tmp_path / "m")
    script = "[w, info] = beamcast({[3 0; 4 0], [0 1]}, 'multi_antenna', true); power = info.power;"
    assert octave(script, tmp_path, tmp_path / "m")["power"] == pytest.approx(1.04)
