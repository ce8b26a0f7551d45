"""The files that `beamcast solve` writes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cli.running import ENDLESS, SMALL, beamformer, run, start, strict_json
from scipy.io import loadmat

import beamcast
from beamcast._formats import results as stored
from beamcast._frontends.cli.answers import solving

FILE = ("h.mat", "--axes", "antenna,user")
BATCH = ("batch.npy", "--axes", "batch,user,antenna")
SAMPLES = Path(__file__).parents[1] / "samples"
OUTPUTS = {"--out": "x.json", "--plot": "x.png", "--certificate": "x.json", "--checkpoint": "x.state"}


def names():
    return {path.name for path in Path().iterdir()}


def opened(path):
    """A lone result in any format, as a dictionary of arrays."""
    if path.suffix == ".json":
        record = strict_json(path.read_text())
        return {key: np.asarray(value) for key, value in record.items()} | {"w": beamformer(record)}
    if path.suffix == ".npz":
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    return {key: np.asarray(value) for key, value in loadmat(path, squeeze_me=True).items() if key[0] != "_"}


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_every_format_holds_the_record(H, suffix):
    record = run("solve", *FILE, "--json", "--out", f"r{suffix}").record
    stored = opened(Path(f"r{suffix}"))
    assert stored.keys() == record.keys()
    for key, value in (record | {"w": beamformer(record)}).items():
        assert np.array_equal(stored[key], value), key
    assert names() == {"h.mat", f"r{suffix}"}


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_version_1_still_reads_the_same(suffix):
    assert run("solve", *SMALL, "--out", f"r{suffix}").status == 0
    old, new = opened(SAMPLES / f"result-v1{suffix}"), opened(Path(f"r{suffix}"))
    assert (old["format"], old["version"], new["version"]) == ("beamcast-result", 1, 1)
    for key, value in old.items():
        assert (new[key].shape, new[key].dtype.kind) == (value.shape, value.dtype.kind), key
    assert abs(beamcast.rayleigh(3, 6) @ old["w"]) ** 2 == pytest.approx(old["snr"])
    assert new["power"] == pytest.approx(old["power"], rel=1e-4)


def test_a_batch_with_a_failed_instance(batch):
    done = run("solve", *BATCH, "--json", "--out", "r.json")
    assert strict_json(Path("r.json").read_text()) == done.records
    assert [run("solve", *BATCH, "--out", name).status for name in ("r.npz", "r.MAT")] == [2, 2]
    arrays, matlab = opened(Path("r.npz")), loadmat("r.MAT")
    assert (
        arrays["status"].tolist() == [cell[0] for cell in matlab["status"].ravel()] == ["optimal", "error", "optimal"]
    )
    assert arrays["error"][1] == matlab["error_message"][1, 0][0] == done.records[1]["error"]
    for w in (arrays["w"], matlab["w"].T):
        assert np.isnan(w[1]).all()
        assert [min(abs(batch[i] @ w[i])) for i in (0, 2)] == pytest.approx([1, 1])


def test_a_batch_with_dropped_users_is_padded(batch):
    assert run("solve", *BATCH, "--drop-unreachable", "--max-min", "--out", "r.npz").status == 0
    arrays = opened(Path("r.npz"))
    assert arrays["served"][1].tolist() == [0, 1, 3, 4, -1]
    assert arrays["dropped"].tolist() == [[-1], [2], [-1]]
    assert np.nanmin(arrays["snr"], axis=1) == pytest.approx(arrays["min_snr"])
    assert np.isnan(arrays["snr"]).sum() == 1


def test_json_has_no_infinity():
    record = stored.as_json({}, {"gap": np.float64("inf"), "w": np.array([complex(1, np.nan)])})
    assert (record["gap"], record["w"]) == (None, [[1, None]])


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_sees_a_column_that_meets_the_targets(H, batch):
    shutil.copy("h.mat", "kanäle.mat")
    run("solve", "kanäle.mat", *FILE[1:], "--snr-db", 10, "--noise-dbm", -90, "--out", "r.mat")
    run("solve", *BATCH, "--out", "b.mat")
    script = """load h.mat; r = load('r.mat'); b = load('b.mat');
        printf('%d %d %.6f %s', size(r.w), min(abs(H' * r.w).^2) / 1e-12, r.status);
        printf(' %d %d %s', size(b.snr), b.status{2})"""
    shown = subprocess.run(
        ["octave", "--no-gui", "--norc", "--eval", script], capture_output=True, text=True, check=True
    )
    assert shown.stdout == "3 1 10.000000 optimal 5 3 error"


@pytest.mark.parametrize("flag", OUTPUTS)
def test_an_unwritable_output_is_found_before_the_search(no_search, flag):
    if flag == "--plot":
        pytest.importorskip("matplotlib")
    Path(OUTPUTS[flag]).mkdir()
    for name in (f"missing/{OUTPUTS[flag]}", OUTPUTS[flag], "", "new.json/", "-", "x" * 300 + OUTPUTS[flag]):
        done = run("solve", *SMALL, flag, name)
        assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert names() == {OUTPUTS[flag]}


@pytest.mark.parametrize(("flag", "name", "hint"), [("--out", "r.csv", ".npz"), ("--plot", "p.doc", ".png")])
def test_an_unknown_format(no_search, flag, name, hint):
    if flag == "--plot":
        pytest.importorskip("matplotlib")
    done = run("solve", *SMALL, flag, name)
    assert done.status == 2 and hint in done.err


def test_a_missing_plot_extra_is_found_before_the_search(no_search, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("beamcast.plots")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = run("solve", *SMALL, "--plot", "p.png")
    assert done.status == 2 and "beamcast[plot]" in done.err


@pytest.mark.parametrize("flag", ["--out", "--certificate", "--checkpoint"])
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_overwritten(H, no_search, flag, link):
    before = Path("h.mat").read_bytes()
    if link:
        link("h.mat", "other.mat")
    done = run("solve", *FILE, flag, "other.mat" if link else Path("h.mat").resolve())
    assert done.status == 2 and "over the input" in done.err
    assert Path("h.mat").read_bytes() == before


def test_redirected_streams_are_never_overwritten(H):
    with (
        Path("h.mat").open("rb") as channels,
        start("solve", "-", *FILE[1:], "--out", "h.mat", stdin=channels) as child,
    ):
        assert b"over the input" in child.communicate()[1]
    with Path("r.json").open("wb") as results, start("solve", *FILE, "--out", "r.json", stdout=results) as child:
        assert b"over standard output" in child.communicate()[1]


def test_outputs_never_share_a_file(batch, no_search):
    assert "over the file of --out" in run("solve", *SMALL, "--out", "x.json", "--certificate", "./x.json").err
    assert "over the file of --out" in run("solve", *BATCH, "--out", "x-2.json", "--certificate", "x.json").err
    Path("batch.npy").rename("x-1.npy")
    assert "over the input" in run("solve", "x-1.npy", *BATCH[1:], "--checkpoint", "x.npy").err


def test_a_run_with_no_answer_leaves_the_old_results(batch):
    Path("r.json").write_text("old")
    assert run("solve", "batch.npy", "--axes", "batch=1:2,user,antenna", "--out", "r.json").status == 2
    assert Path("r.json").read_text() == "old"


def test_each_instance_of_a_batch_has_its_own_files(batch):
    pytest.importorskip("matplotlib")
    flags = ("--plot", "p.png", "--certificate", "v1.2.json.gz", "--checkpoint", "state")
    assert run("solve", "batch.npy", "--axes", "batch=1:3,user,antenna", "--drop-unreachable", *flags).status == 0
    assert names() - {"state-1", "state-2"} == {"batch.npy", "p-1.png", "p-2.png", "v1.2-1.json.gz", "v1.2-2.json.gz"}
    assert Path("p-2.png").read_bytes().startswith(b"\x89PNG")
    assert beamcast.verify("v1.2-2.json.gz", batch[2]).gap <= 1.01e-4


def test_the_same_command_resumes_a_checkpoint():
    first, second = (run("solve", *ENDLESS, "--checkpoint", "state", "--node-limit", n, "--json") for n in (20, 40))
    assert (first.status, second.status) == (3, 3)
    assert "resumes" in first.err
    assert second.record["nodes"] > first.record["nodes"]
    assert second.record["lower_bound"] >= first.record["lower_bound"]
    saved = Path("state").read_bytes()
    assert run("solve", *SMALL, "--checkpoint", "state").status == 2
    assert Path("state").read_bytes() == saved


def test_answers_are_saved_when_a_later_instance_crashes(batch, monkeypatch):
    solve, answers = solving.answer_call, []

    def once(*problem, **options):
        if answers:
            raise MemoryError
        answers.append(solve(*problem, **options))
        return answers[0]

    monkeypatch.setattr(solving, "answer_call", once)
    assert run("solve", *BATCH, "--drop-unreachable", "--out", "r.json").status == 2
    assert strict_json(Path("r.json").read_text())[0]["power"] == answers[0].power
