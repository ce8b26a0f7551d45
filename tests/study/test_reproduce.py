import csv
import re
import sys
from statistics import fmean

import numpy as np
import pytest

import beamcast
from beamcast._frontends.cli import main
from beamcast._frontends.reproduce import general_solvers, published
from beamcast._frontends.reproduce.evidence import agrees


@pytest.fixture
def few_sizes(monkeypatch):
    monkeypatch.setattr(published, "SIZES", {size: published.SIZES[size] for size in [(2, 8), (4, 8), (4, 40)]})
    monkeypatch.setattr(published, "INSTANCES", published.INSTANCES[:2])


def cells(report, start):
    return [[cell.strip() for cell in line.split("|")[2:-1]] for line in report.splitlines() if line.startswith(start)]


def test_the_report_puts_our_measurements_beside_the_published(few_sizes, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    pytest.importorskip("pyscipopt")
    assert main(["reproduce", "--quick", "--workers", "0", "--out", str(tmp_path / "new" / "folder")]) == 0
    out = tmp_path / "new" / "folder"
    report = (out / "reproduce.md").read_text(encoding="utf-8")
    direct = [beamcast.solve(beamcast.rayleigh(4, 8, seed), method="acr-bb", gap=5e-3) for seed in range(5)]
    iterations, _, power, _, worst, hits = cells(report, "| (4, 8) ")
    assert iterations[:2] == ["330", f"{fmean(result.iterations for result in direct):,.0f}"]
    assert power[:2] == ["0.514", f"{fmean(result.power for result in direct):.3f}"]
    assert (worst[0], worst[2], hits[0], hits[2]) == ("34", "42", "80", "38")
    (duel,) = cells(report, "| 0 ")
    assert [float(value) for value in duel[::3]] == pytest.approx([float(duel[0])] * 3, rel=5e-3)
    assert len(images := re.findall(r"\]\((images/.*?)\)", report)) == 4
    assert all((out / image).read_bytes().startswith(b"\x89PNG") for image in images)
    with (out / "data" / "rows.csv").open(newline="") as file:
        assert len(list(csv.DictReader(file))) == 3 * 5 * 5
    assert "Table V" in capsys.readouterr().out


def test_without_the_extras_it_says_what_is_missing(few_sizes, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(general_solvers, "installed", lambda solver: False)
    for name in [name for name in sys.modules if name.startswith("beamcast.plots")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["reproduce", "--quick", "--workers", "0", "--out", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    assert "SCIP is not installed" in out and "beamcast[plot]" in err
    assert "Not drawn" in (tmp_path / "reproduce.md").read_text(encoding="utf-8")


def test_a_file_is_no_output_folder(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["reproduce", "--out", str(tmp_path / "taken")]) == 2
    assert "it is a file" in capsys.readouterr().err


@pytest.mark.parametrize("draws", [5, 50])
def test_samples_of_one_distribution_agree_95_times_in_100(draws):
    rng = np.random.default_rng(0)
    verdicts = [agrees(list(rng.normal(size=draws)), rng.normal(size=50).mean()) for _ in range(2000)]
    assert fmean(verdicts) == pytest.approx(0.95, abs=0.015)


def test_the_published_figures_are_the_papers(shared):
    text = (shared / "paper.tex").read_text(encoding="utf-8")
    for (antennas, users), figures in published.SIZES.items():
        lines = re.findall(rf"^\({antennas},{users}\)(.*)$", text, re.MULTILINE)
        assert [float(number) for number in re.findall(r"[\d.]+", " ".join(lines))] == list(figures)
