import csv
import json
import sys

import numpy as np
import pytest

import beamcast
from beamcast._frontends.cli import main

SMALL = ["study", "--sizes", "2x4", "--draws", "2", "--workers", "0"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_study_writes_its_rows_tables_and_pictures(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    files = "--out r.csv --markdown s.md --latex s.tex --plot gaps.pdf --plot-scaling time.png"
    options = "--antennas 2 --users 4,6 --draws 3 --model rician:k=1 --snr-db 10 --methods sla,sdr --workers 0"
    assert main(["study", *options.split(), *files.split()]) == 0
    content = (tmp_path / "r.csv").read_bytes()
    same = beamcast.study([(2, 4), (2, 6)], ["sla", "sdr"], 3, model="rician:k=1", snr=10, out="r.csv", workers=0)
    assert (tmp_path / "r.csv").read_bytes() == content
    assert capsys.readouterr().out == f"{same}\n"
    assert (tmp_path / "s.md").read_text(encoding="utf-8") == same.markdown()
    assert (tmp_path / "s.tex").read_text(encoding="utf-8") == same.latex()
    assert (tmp_path / "gaps.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "time.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("module", "method"), [("near_by", "near_by:best"), ("sub/far_off", "sub/far_off.py:best")])
def test_a_users_own_function_is_found(tmp_path, module, method):
    (tmp_path / "sub").mkdir()
    (tmp_path / f"{module}.py").write_text("def best(H):\n    return H[0].conj()\n")
    assert main([*SMALL, "--methods", f"mu,{method}", "--out", "r.csv"]) == 0
    row, H = rows(tmp_path / "r.csv")[1], beamcast.rayleigh(2, 4, 0)
    assert row["method"] == "best"
    assert float(row["power"]) == pytest.approx(np.linalg.norm(H[0]) ** 2 / abs(H @ H[0].conj()).min() ** 2)


def test_a_batch_keeps_its_indices_and_survives_a_bad_instance(tmp_path, capsys):
    batch = np.array([beamcast.rayleigh(2, 4, seed) for seed in range(4)])
    batch[2, 1] = 0
    np.save("batch.npy", batch)
    arguments = ["batch.npy", "--axes", "batch=1:4,user,antenna", "--methods", "mu", "--workers", "0"]
    assert main(["study", *arguments, "--out", "r.csv"]) == 2
    assert {row["draw"]: row["status"] == "unusable" for row in rows(tmp_path / "r.csv")} == {
        "1": False,
        "2": True,
        "3": False,
    }
    assert "1 unusable draw" in capsys.readouterr().out
    assert main(["compare", *arguments, "--drop-unreachable"]) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:2] == ["mu", "3"]


def test_an_unproved_optimum_exits_with_3(capsys):
    assert (
        main(["study", "--sizes", "6x40", "--draws", "1", "--methods", "mu", "--node-limit", "1", "--workers", "0"])
        == 3
    )
    assert "not proved" in capsys.readouterr().out


def test_ctrl_c_exits_with_130_and_shows_what_is_done(tmp_path, capsys):
    (tmp_path / "impatient.py").write_text("def stop(H):\n    raise KeyboardInterrupt\n")
    assert (
        main(["compare", "--antennas", "2", "--users", "4", "--methods", "mu,impatient:stop", "--workers", "0"]) == 130
    )
    assert capsys.readouterr().out.splitlines()[1].startswith("mu ")


def test_compare_runs_every_method_against_a_known_optimum(capsys):
    np.save("H.npy", 1e-7 * np.array([[1.0, 0], [0, 2], [1, 2]]))
    arguments = ["compare", "H.npy", "--axes", "user,antenna", "--noise-dbm", "-110", "--snr-db", "10"]
    assert main([*arguments, "--json"]) == 0
    found = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert {row["method"] for row in found} == {"global", "acr-bb", "sdr", "sla", "mu", "mu-sla", "local"}
    assert [row["gap"] for row in found] == pytest.approx([row["power"] / 12.5 - 1 for row in found], abs=1e-5)
    assert main(arguments) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:5] == ["global", "optimal", "12.5000", "40.969", "0.000"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("study", "give a channel FILE"),
        ("study --sizes 4,8", "4x8"),
        ("study --sizes 4x8 --users 3", "give a channel FILE"),
        ("study --antennas 2 --users many", "whole numbers"),
        ("study H.npy --draws 3", "slice it"),
        ("study --sizes 2x2 --axes user,antenna", "describes a FILE"),
        ("study --sizes 2x2,2x3 --snr 1,2", "--snr"),
        ("study --sizes 2x2 --methods fastest", "unknown method"),
        ("study --sizes 2x2 --methods nowhere_to_be_found:f", "No module named"),
        ("study --sizes 2x2 --methods nowhere.py:f", "no file"),
        ("study --sizes 2x2 --methods math:pi", "not a function"),
        ("study --sizes 2x2 --out a.csv --latex a.csv", "named twice"),
        ("study --sizes 2x2 --out a.csv --markdown missing/a.md", "cannot write"),
        ("study --sizes 2x2 --out a.csv --plot a.doc", "picture"),
        ("compare --antennas 2 --users 2 --gap -1", "gap must"),
    ],
)
def test_bad_input_is_named_before_any_work(arguments, message, tmp_path, capsys):
    assert main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert message in err and not out
    assert not list(tmp_path.iterdir())
