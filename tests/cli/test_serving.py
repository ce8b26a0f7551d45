"""--serve and --admit."""

import json
from pathlib import Path

import numpy as np
import pytest
from cli.running import beamformer, run
from scipy.io import loadmat

import beamcast

H = np.diag([3, 0, 2, np.nan, 0.5, 1]).astype(complex)[:, [0, 2, 3, 4, 5]]
AXES = ("--axes", "user,antenna")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", H)
    np.save("zeros.npy", np.nan_to_num(H))
    np.save("batch.npy", [np.nan_to_num(H), 2 * np.nan_to_num(H)])


def test_users_are_named_by_their_index_in_the_file():
    words = ("solve", "h.npy", "--axes", "user=1:6,antenna", "--drop-unreachable", "--serve", 2, "--snr", "9,9,4,9,1,2")
    record = run(*words, "--json").record
    assert (record["served"], record["left_out"], record["dropped"], record["version"]) == ([2, 5], [4], [1, 3], 2)
    assert record["snr_target"] == [4, 2]
    assert record["snr"] == pytest.approx(abs(H[[2, 5]] @ beamformer(record)) ** 2) == [4, 2]
    assert record["power"] == pytest.approx(3)
    assert (len(record["noise"]), record["left_out_snr"]) == (2, [pytest.approx(0, abs=1e-9)])
    assert (run(*words).row("Served"), run(*words).row("Left out")) == ("2, 5 (counting from 0)", "4")


def test_zero_channels_need_no_flag_but_nan_does():
    record = run("solve", "zeros.npy", *AXES, "--serve", 3, "--json").record
    assert (record["served"], record["left_out"], record["dropped"]) == ([0, 2, 5], [1, 3, 4], [])
    refused = run("solve", "h.npy", *AXES, "--serve", 3)
    assert refused.status == 2
    assert "user 3 has NaN or infinite entries (counting" in refused.err


def test_admit_in_a_batch_and_in_matlabs_file():
    words = ("solve", "batch.npy", "--axes", "batch,user,antenna", "--admit", "--power-dbm", 30)
    table = run(*words, "--out", "r.mat", "--plot", "p.png", "--certificate", "c.json")
    assert table.status == 0
    assert "optimal, serves 0, 2\n" in table.out
    saved = loadmat("r.mat")
    assert saved["served"].T.tolist() == [[0, 2, -1], [0, 2, 5]]
    assert saved["upper_bound"].ravel().tolist() == [2, 3]
    assert Path("p-1.png").exists()
    assert (
        run("verify", "c-1.json", "batch.npy", "--axes", "batch,user,antenna").row("Verified")
        == "3 <= most users served <= 3"
    )


def test_nobody_is_an_answer():
    words = ("solve", "zeros.npy", *AXES, "--admit", "--power-dbm", -60)
    assert (run(*words, "--plot", "p.png").status, run(*words).row("Served")) == (0, "nobody (counting from 0)")
    for name in ("r.npz", "r.mat", "r.json"):
        assert run(*words, "--out", name).status == 0
    assert json.loads(Path("r.json").read_text())["served"] == []


def test_verify_says_and_compares_the_count():
    run("solve", "zeros.npy", *AXES, "--serve", 2, "--max-min", "--certificate", "c.json", "--plot", "p.png")
    assert "best least SNR for any 2 users" in run("verify", "c.json", "zeros.npy", *AXES, "--serve", 2).out
    assert run("verify", "c.json", "zeros.npy", *AXES, "--serve", 3).status == 1


def test_the_price_of_more_users_is_drawn():
    assert run("solve", "--antennas", 2, "--users", 6, "--plot-served", "p.svg").status == 0
    assert Path("p.svg").stat().st_size
    (line,) = beamcast.plots.power_against_users(np.nan_to_num(H)).axes[0].lines
    assert line.get_xdata().tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(10 ** (line.get_ydata() / 10), np.cumsum([1 / 9, 1 / 4, 1, 4]), rtol=1e-2)


def test_the_snr_plot_marks_the_others():
    lines = beamcast.plots.snrs(beamcast.solve(np.nan_to_num(H), serve=2), 1).axes[0].lines
    assert {line.get_label(): line.get_xdata().tolist() for line in lines} == {
        "Achieved": [0, 2],
        "Not served": [1, 3, 4, 5],
    }


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--serve 0", "--serve must be at least 1"),
        ("--serve 5", "at most 4"),
        ("--serve 2 --method sdr", "needs --method global or local"),
        ("--admit", "needs a budget"),
        ("--admit --power-dbm 0 --serve 2", "--admit does not go with --serve"),
        ("--admit --power-dbm 0 --max-min", "--max-min does not go with --admit"),
        ("--admit --power-dbm 0 --method sla", "--admit needs --method global or local"),
        ("--max-min --plot-served p.png", "does not go with --max-min"),
        ("--method sdr --plot-served p.png", "--plot-served needs --method global or local"),
    ],
)
def test_flags_that_do_not_go_together(flags, cause):
    refused = run("solve", "zeros.npy", *AXES, *flags.split())
    assert (refused.status, refused.out) == (2, "")
    assert cause in refused.err


def test_the_stored_record_of_version_2_is_what_is_written():
    stored = json.loads((Path(__file__).parents[1] / "samples" / "result-v2.json").read_text())
    fresh = run("solve", "--antennas", 3, "--users", 6, "--serve", 4, "--json").record
    assert stored.keys() == fresh.keys()
    assert (stored["served"], stored["power"]) == (fresh["served"], pytest.approx(fresh["power"], rel=1e-4))


def test_a_study_scales_to_the_kth_strongest_user():
    def strongest(H, serve):
        return np.isin(np.arange(5), np.argsort(-abs(H).max(axis=0))[:serve]) * 1.0

    found = beamcast.study(
        channels=np.nan_to_num(H), methods=["global", strongest, lambda H: np.eye(5)[0]], serve=2, workers=0
    )
    assert [row.power for row in found.rows] == [pytest.approx(1 / 9 + 1 / 4), pytest.approx(2 / 4), None]
    assert "too few users" in found.rows[2].failure
    assert {row.method for row in beamcast.study((2, 5), draws=2, serve=3, out="rows.csv").rows} == {"global", "local"}
    for others, cause in [({"serve": 4, "out": "rows.csv"}, "another study"), ({"serve": 6}, "at most 5")]:
        with pytest.raises(beamcast.InputError, match=cause):
            beamcast.study((2, 5), draws=2, **others)
    with pytest.raises(beamcast.InputError, match="needs the method global or local"):
        beamcast.study((2, 5), "sdr", serve=3)
    assert run("study", "--sizes", "2x5", "--draws", 2, "--serve", 3, "--out", "rows.csv").status == 0
    assert {row["method"] for row in run("compare", "zeros.npy", *AXES, "--serve", 3, "--json").records} == {
        "global",
        "local",
    }
