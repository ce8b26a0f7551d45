"""Several groups in the other front ends: the command line, batches, studies, MATLAB and plots."""

import numpy as np
import pytest
from cli.running import beamformer, run
from grouped import sinrs
from loops.test_matlab import reply
from scipy.io import loadmat, savemat

import beamcast

H, GROUPS = beamcast.rayleigh(4, 6, 0), np.array([0, 1, 0, 1, 2, 2])
PAGES = np.array([beamcast.rayleigh(4, 6, seed) for seed in range(3)])


@pytest.fixture(scope="module")
def best():
    return beamcast.solve(H, groups=GROUPS)


@pytest.mark.parametrize("source", ["variable", "column", "list"])
def test_the_groups_come_from_a_variable_a_column_or_a_list(source, best, tmp_path):
    savemat(tmp_path / "in.mat", {"H": H.conj().T, "g": GROUPS + 1.0})
    lines = [f"{k},{n},{h.real!r},{h.imag!r},{GROUPS[k]}" for (k, n), h in np.ndenumerate(H.astype(object))]
    (tmp_path / "in.csv").write_text("\n".join(["user,antenna,re,im,cell", *lines]))
    flags = {
        "variable": (tmp_path / "in.mat", "--axes", "antenna,user", "--groups", "g"),
        "column": (tmp_path / "in.csv", "--groups", "cell"),
        "list": ("--antennas", 4, "--users", 6, "--groups", "0,1,0,1,2,2"),
    }[source]
    record = run("solve", *flags, "--json", "--certificate", tmp_path / "proof.json").record
    assert record["version"] == 3 and record["groups"] == GROUPS.tolist()
    assert record["power"] == pytest.approx(best.power, rel=2e-4) and sinrs(H, beamformer(record), GROUPS).min() >= 1
    assert run("verify", tmp_path / "proof.json", *flags).status == 0
    assert run("solve", *flags, "--plot", tmp_path / "plot.png").row("Groups").startswith("3, a column of w each")


def test_a_count_in_the_place_of_the_groups_is_refused_and_impossible_targets_are_told():
    assert "not their number" in run("solve", "--antennas", 4, "--users", 6, "--groups", 2).err
    hopeless = run("solve", "--antennas", 1, "--users", 2, "--groups", "0,1", "--snr-db", 3, "--json")
    assert hopeless.record["status"] == "infeasible" and hopeless.record["fall_db"] == pytest.approx([3, 3], abs=0.01)


def test_a_batch_has_each_instances_own_groups(best, tmp_path):
    groups = np.array([GROUPS, GROUPS % 2, GROUPS % 2 * 2])
    batch = beamcast.solve_batch(PAGES, groups=groups, threads=2)
    assert batch.w.shape == (3, 4, 3) and batch.status.tolist() == ["optimal", "optimal", "error"]
    assert batch[0].power == pytest.approx(best.power) and batch[1].w.shape == (4, 2) and not batch.w[1, :, 2].any()
    again = beamcast.max_min_batch(PAGES[:1], best.power, groups=GROUPS, method="local", start=best.w)
    assert again.min_snr == pytest.approx([1], rel=1e-6)
    np.savez(tmp_path / "in.npz", H=PAGES[:2], g=groups[:2])
    flags = "--var", "H", "--axes", "batch,user,antenna", "--groups", "g", "--threads", 1
    assert run("solve", tmp_path / "in.npz", *flags, "--out", tmp_path / "out.mat").status == 0
    np.testing.assert_allclose(loadmat(tmp_path / "out.mat")["power"].ravel(), batch.power[:2])


def zero_forcing(H, groups, snr):
    return np.linalg.pinv(H) @ (np.sqrt(snr)[:, None] * (groups[:, None] == np.arange(groups.max() + 1)))


@pytest.mark.parametrize("objective", [{"snr": 2}, {"objective": "max-min", "power": 3}])
def test_a_study_scores_a_users_own_beams(objective):
    methods = ["local", "sdr", zero_forcing, lambda H: H[0]]
    found = beamcast.study(
        (5, 4), methods, 2, groups=lambda n, m, seed: np.arange(m) % 2, workers=0, noise=4, **objective
    )
    rows = {row.method: row for row in found.rows if row.draw == 0}
    W = zero_forcing(beamcast.rayleigh(5, 4, 0) / 2, np.arange(4) % 2, np.ones(4))
    power, own = np.vdot(W, W).real, rows["zero_forcing"]
    assert (own.power if "snr" in objective else own.value) == pytest.approx(
        2 * power if "snr" in objective else 3 / power
    )
    assert own.proved and own.gap > 0.01 > rows["local"].gap and "1 beam for 2 groups" in rows["lambda"].failure


def test_a_study_on_the_command_line():
    shown = run("study", "--sizes", "4x4", "--groups", "1,2,1,2", "--draws", 2, "--workers", 0)
    assert shown.status == 0 and "sdr" in shown.out and "sla" not in shown.out


def test_matlab_counts_groups_from_1(best, tmp_path):
    one = reply(tmp_path, H, groups=GROUPS + 1, start=best.w)
    assert one["w"].shape == (4, 3) and one["info"]["power"] == pytest.approx(best.power, rel=2e-4)
    assert reply(tmp_path, np.moveaxis(PAGES, 0, 2), groups=GROUPS + 1, power=2)["w"].shape == (4, 3, 3)
    assert "no user in group 2" in reply(tmp_path, H, groups=[1, 1, 1, 3, 3, 3])["message"]


def test_each_groups_beam_is_drawn(best):
    plots = pytest.importorskip("beamcast.plots")
    curves = [line for line in plots.beam_pattern(best, H).axes[0].lines if line.get_label().startswith("Group")]
    broadside = [line.get_ydata()[len(line.get_ydata()) // 2] for line in curves]
    np.testing.assert_allclose(broadside, 10 * np.log10(abs(best.w.sum(axis=0)) ** 2 / best.power))
    assert [line.get_xdata().tolist() for line in plots.snrs(best).axes[0].lines] == [[0, 2], [1, 3], [4, 5]]
