"""A surface and its source in the other front ends: the command line, studies and MATLAB."""

import numpy as np
import pytest
from cli.running import beamformer, run
from loops.test_matlab import reply
from scipy.io import savemat

import beamcast
from benchmarks.surface_scripts import links

G, R, D = links(2, 6, 3, 0)
PAGES = [np.array(each) for each in zip(*(links(2, 6, 3, seed) for seed in range(3)), strict=True)]


@pytest.fixture(scope="module")
def best():
    return beamcast.surface(G, R, D)


@pytest.mark.parametrize("way", ["rows", "as in papers", "files", "turned", "batch"])
def test_the_links_are_read_as_they_are_stored(way, best, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = {"R": R, "G": G, "D": D, "hr": R.conj().T, "hd": D.conj().T, "GH": G.conj().T}
    savemat(
        "in.mat", stored | {name: np.moveaxis(each, 0, 2) for name, each in zip(["Gs", "Rs", "Ds"], PAGES, strict=True)}
    )
    np.save("G.npy", G)
    flags = {
        "rows": "--var R --axes user,antenna --surface G --direct D",
        "as in papers": "--var hr --axes antenna,user --surface G --direct hd",
        "files": "--var R --axes user,antenna --surface G.npy --direct in.mat:hd --direct-axes antenna,user",
        "turned": "--var R --axes user,antenna --surface GH --surface-axes antenna,element --direct D",
        "batch": "--var Rs --axes user,antenna,batch=0:1 --surface Gs --direct Ds",
    }[way].split()
    record = run("solve", "in.mat", *flags, "--json").record
    phases = np.array(record["phases"]) @ [1, 1j]
    assert record["version"] == 3 and record["objective"] == "surface"
    assert (abs((D + R * phases @ G) @ beamformer(record)) ** 2).min() == pytest.approx(best.min_snr)
    if way != "batch":
        shown = run("solve", "in.mat", *flags, "--certificate", "proof.json", "--out", "out.mat", "--plot", "plot.png")
        assert shown.row("Size") == "2 antennas, 6 elements, 3 users" and shown.row("phases")
        assert run("verify", "proof.json", "in.mat", *flags).status == 0


def test_a_link_that_does_not_fit_is_named(tmp_path):
    savemat(path := tmp_path / "in.mat", {"R": R, "G": G, "GT": G.T, "D": D.T, "square": np.eye(6)})
    flags = "solve", path, "--var", "R", "--axes", "user,antenna", "--surface"
    assert "to the surface: with the shape (2, 6) it has 2 elements" in " ".join(run(*flags, "GT").err.split())
    assert "the link from the source to the users" in " ".join(run(*flags, "G", "--direct", "D").err.split())
    assert "--surface-axes" in run(*flags, "square").err and "--surface missing" in run(*flags, "missing").err
    assert "does not go with" in run(*flags, "G", "--antenna-power-dbm", 0).err
    assert run("study", *flags[1:], "G", "--workers", 0, "--sweep", "bits=1,inf").status == 0


def test_a_study_scores_a_beam_with_its_phases(best):
    def unturned(R, surface, direct, power):
        return beamcast.max_min(direct + R @ surface, power).w, np.ones(6)

    methods = {"local": "local", "unturned": unturned, "beam alone": lambda R: np.ones(2)}
    found = beamcast.study(channels=PAGES[1], surface=PAGES[0], direct=PAGES[2], power=2.0, methods=methods, workers=0)
    first = {row.method: row for row in found.rows if row.draw == 0}
    assert first["local"].value == pytest.approx(2 * best.min_snr, rel=1e-5) and "pair" in first["beam alone"].failure
    assert first["unturned"].value == pytest.approx(beamcast.max_min(D + R @ G, 2.0).min_snr)
    drawn = beamcast.study([(5, 3)], draws=2, surface=lambda n, _, seed: beamcast.rayleigh(2, n, seed + 9), workers=0)
    assert {row.method for row in drawn.rows} == {"global", "sdr", "local"}


def test_matlab(best, tmp_path):
    one = reply(tmp_path, R, surface=G, direct=D, start=np.append(best.w, best.phases)[:, None])
    np.testing.assert_allclose(one["info"]["phases"], best.phases, atol=1e-4)
    Gs, Rs, Ds = (np.moveaxis(each, 0, 2) for each in PAGES)
    pages = reply(tmp_path, Rs, surface=Gs, direct=Ds, power=2.0)
    assert pages["info"]["phases"].shape == (6, 3) and pages["info"]["min_snr"][0] == pytest.approx(2 * best.min_snr)
