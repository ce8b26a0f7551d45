"""The flags for limits and for phase-only weights, and studies of both."""

import numpy as np
import pytest
from cli.running import beamformer, run
from scipy.io import loadmat, savemat

import beamcast

H, G, D = beamcast.rayleigh(4, 6, 0), beamcast.rayleigh(4, 2, 1), beamcast.rayleigh(1, 6, 2)[:, 0]
ROWS = ("solve", "rows.npz", "--var", "H", "--axes", "user,antenna")
COLUMNS = ("solve", "columns.mat", "--var", "H", "--axes", "antenna,user")
LIMITS = ("--protect", "G", "--interference-dbm", "10,-inf", "--antenna-power-dbm", 33)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez(
        "rows.npz",
        H=H,
        G=G,
        g=G[0],
        d=D,
        p=[30, 20, 30, 30],
        B=[H, H / 10],
        C=[G, G[::-1]],
        dead=H * [[0], [1], [1], [1], [1], [1]],
    )
    savemat("columns.mat", {"H": H.conj().T, "G": G.conj().T, "d": D.conj(), "row": G[:1]})


@pytest.mark.parametrize("words", [ROWS, COLUMNS])
def test_protected_channels_and_the_direct_link_follow_the_channels_convention(words):
    expected = beamcast.solve(H, protect=G, interference=[0.01, 0], antenna_power=10**0.3)
    record = run(*words, *LIMITS, "--json").record
    assert (record["power"], record["power_unit"], record["version"]) == (
        pytest.approx(expected.power, rel=1e-4),
        "W",
        2,
    )
    assert abs(G @ beamformer(record)) ** 2 == pytest.approx([0.01, 0], abs=1e-8)
    assert record["binding_receivers"] == [0, 1]
    record = run(*words, "--phase-only", "--direct", "d", "--bits", 2, "--json").record
    assert record["min_snr"] == pytest.approx(beamcast.phase_only(H, D, bits=2).min_snr)
    assert record["snr"] == pytest.approx(abs(D + H @ beamformer(record)) ** 2)
    assert (record["objective"], record["bits"]) == ("phase-only", 2)


def test_slices_apply_to_antennas_and_not_to_protected_receivers():
    words = (
        "solve",
        "rows.npz",
        "--var",
        "H",
        "--axes",
        "user=4:5,antenna=1:4",
        "--max-min",
        "--antenna-power-dbm",
        "p",
    )
    assert run(*words).row("Limits that bind") == "antenna 1-3 (counting from 0)"
    assert run(*words, "--json").record["min_snr"] == pytest.approx((abs(H[4, 1:]) @ [0.1**0.5, 1, 1]) ** 2)
    for name, count in (("G", 2), ("g", 1)):
        w = beamformer(run(*words, "--protect", name, "--interference-dbm", "-inf", "--json").record)
        assert abs(G[:count, 1:] @ w).max() < 1e-12


def test_the_summary_names_what_binds():
    assert run(*ROWS, "--antenna-power-dbm", 60).row("Limits that bind") == "none"
    assert run(*ROWS, "--max-min", "--power-dbm", 0, "--antenna-power-dbm", 30).row("Limits that bind") == "the budget"
    assert "protected receiver 0, 1" in run(*ROWS, *LIMITS, "--plot", "p.png").row("Limits that bind")


def test_exit_statuses_tell_infeasible_from_not_found():
    tight = (*ROWS, "--antenna-power-dbm", 10)
    proved = run(*tight, "--certificate", "c.json", "--out", "r.mat", "--plot", "p.png")
    fall = -10 * np.log10(beamcast.max_min(H, np.inf, antenna_power=0.01).min_snr)
    assert (proved.status, proved.row("Status")) == (
        4,
        f"infeasible: the targets must fall by {fall:.2f} dB to keep to the limits",
    )
    assert loadmat("r.mat")["fall_db"].ravel() == pytest.approx(fall, abs=0.01)
    checked = run("verify", "c.json", *tight[1:])
    assert (checked.status, checked.row("With")) == (0, "limits on the antennas")
    assert run("verify", "c.json", *ROWS[1:], "--antenna-power-dbm", 11).status == 1
    unproved = run(*ROWS, "--antenna-power-dbm", 10 + fall - 0.1, "--method", "local", "--json")
    assert (unproved.status, unproved.record["status"]) == (3, "not_found")


@pytest.mark.parametrize("protected", ["G", "C"])
def test_a_batch_goes_on_past_an_infeasible_instance(protected):
    words = ("solve", "rows.npz", "--var", "B", "--axes", "batch,user,antenna", *LIMITS[2:], "--protect", protected)
    done = run(*words, "--out", "r.npz")
    assert (done.status, np.load("r.npz")["status"].tolist()) == (4, ["optimal", "infeasible"])
    assert "instance 1: infeasible" in done.err


def test_a_user_with_only_the_direct_link():
    words = ("solve", "rows.npz", "--var", "dead", "--axes", "user,antenna", "--phase-only")
    assert "all-zero channel" in run(*words).err
    assert (
        run(*words, "--direct", "d", "--drop-unreachable", "--json", "--certificate", "c.json").record["dropped"] == []
    )
    assert run("verify", "c.json", *words[1:], "--direct", "d").row("With") == "phases only, a direct link"
    assert run("verify", "c.json", *words[1:], "--direct", "d", "--bits", 1).status == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--protect G", "--protect and --interference-dbm go together"),
        ("--interference-dbm 0", "--interference-dbm and --protect go together"),
        ("--protect row --interference-dbm 0", "antenna axis of length"),
        ("--protect nothing --interference-dbm 0", "nothing"),
        ("--protect G --interference-dbm 1,2,3", "2 protected receivers"),
        ("--antenna-power-dbm nan", "numbers of dBm"),
        ("--antenna-power-dbm 1 --phase-only", "--phase-only does not go with --antenna-power-dbm"),
        ("--antenna-power-dbm 1 --method mu", "--antenna-power-dbm needs --method global or sdr or local"),
        ("--antenna-power-dbm 1 --plot-served p.png", "does not go with --antenna-power-dbm"),
        ("--bits 2", "needs --phase-only"),
        ("--direct d", "needs --phase-only"),
        ("--phase-only --bits 0", "at least 1"),
        ("--phase-only --direct G", "for 6 users"),
        ("--phase-only --snr-db 3", "--phase-only does not go with --snr-db"),
        ("--phase-only --max-min", "--max-min does not go with --phase-only"),
    ],
)
def test_flags_that_do_not_go_together(flags, cause):
    refused = run(*COLUMNS, *flags.split())
    assert (refused.status, refused.out) == (2, "")
    assert cause in refused.err


def test_a_study_holds_a_method_to_the_limits():
    def nulling(H, protect):
        return (np.eye(4) - np.linalg.pinv(protect) @ protect).sum(axis=1)

    def protect(antennas, users, seed):
        return beamcast.rayleigh(antennas, 1, seed + 99)

    methods = {"nulling": nulling, "deaf": lambda H: np.ones(4), "sdr": "sdr"}
    rows = beamcast.study((4, 6), methods, draws=2, protect=protect, interference=0, workers=0).rows
    assert rows[3].optimum == pytest.approx(
        beamcast.solve(beamcast.rayleigh(4, 6, 1), protect=protect(4, 6, 1), interference=0).power
    )
    assert rows[3].gap > 0
    assert "exceeds the limit of protected receiver 0" in rows[4].failure
    tight = beamcast.study(channels=[H, H / 10], antenna_power=1, protect=[G, G], interference=9, workers=0).rows
    assert [(row.method, row.status) for row in tight[::3]] == [("global", "optimal"), ("global", "unusable")]
    assert "must fall by" in tight[-1].failure


def test_a_study_of_phases_measures_the_power_that_the_source_needs():
    def signs(H, direct, bits):
        return np.sign((H[0] / direct[0]).real) * bits

    methods = {
        "signs": signs,
        "unequal": lambda H: np.arange(4),
        "off": lambda H: np.exp(0.1j * np.ones(4)),
        "local": "local",
    }
    rows = beamcast.study(channels=H, methods=methods, snr=3, phase_only=True, direct=D, bits=1, workers=0).rows
    assert rows[0].optimum == pytest.approx(3 / beamcast.phase_only(H, D, bits=1).min_snr)
    assert rows[0].power == pytest.approx(3 / min(abs(D + H @ signs(H, D, 1)) ** 2))
    assert ["differ in modulus" in rows[1].failure, "1 bits do not allow" in rows[2].failure] == [True, True]
    for arguments, cause in [
        ({"bits": 1}, "needs phase_only"),
        ({"phase_only": True, "antenna_power": 2}, "does not go with"),
    ]:
        with pytest.raises(beamcast.InputError, match=cause):
            beamcast.study((2, 3), **arguments)
    for flags in (["--phase-only", "--bits", 2], ["--antenna-power-dbm", 50]):
        assert run("study", "--sizes", "2x3,3x4", "--draws", 2, "--workers", 0, *flags).status == 0
    compared = run("compare", *ROWS[1:], "--phase-only", "--direct", "d", "--json").records
    assert [row["method"] for row in compared] == ["global", "sdr", "local"]
