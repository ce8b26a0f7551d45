"""Options that combine, on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from cli.running import run

import beamcast

H, G, WEIGHTS = beamcast.rayleigh(5, 8, 0), beamcast.rayleigh(5, 2, 1), np.arange(1.0, 9)
PROTECT = ("--protect", "G", "--interference-dbm", 20), {"protect": G, "interference": 0.1}
CASES = {
    "solve": (
        ("--serve", 6, "--active-antennas", 4, "--antenna-power-dbm", 30),
        {"serve": 6, "active_antennas": 4, "antenna_power": 1},
    ),
    "admit": (("--admit", "--power-dbm", 30, "--weights", "v"), {"power": 1, "weights": WEIGHTS}),
    "phase_only": (("--phase-only", "--serve", 5, "--protect-direct", "e"), {"serve": 5, "protect_direct": [0.5, 1j]}),
    "multibeam": (("--beams", 2), {}),
}


@pytest.mark.parametrize("function", CASES)
def test_the_answer_is_pythons_and_its_proof_is_for_the_file(function, tmp_path):
    np.savez(path := tmp_path / "in.npz", H=H, G=G, v=WEIGHTS, e=[0.5, 1j])
    (flags, options), source = CASES[function], (path, "--var", "H", "--axes", "user,antenna", *PROTECT[0])
    proof = () if function == "multibeam" else ("--certificate", tmp_path / "proof.json")
    assert run("solve", *source, *flags, *proof, "--out", tmp_path / "w.json").status == 0
    record, result = (
        json.loads((tmp_path / "w.json").read_text()),
        getattr(beamcast, function)(H, **options, **PROTECT[1]),
    )
    assert record["served"] == result.served.tolist() and record["power"] == pytest.approx(result.power, rel=1e-3)
    assert record["version"] == 2 + (function == "admit")
    if proof:
        assert run("verify", proof[1], *source, *(flags[3:] if function == "admit" else flags)).status == 0


def test_a_batch_of_admissions_matches_the_sample_of_version_3(tmp_path):
    np.save(path := tmp_path / "in.npy", np.array([H, 2 * H]))
    flags = "--axes", "batch,user,antenna", "--admit", "--power-dbm", 25, "--weights", "1,2,3,4,5,6,7,8", "--threads", 1
    assert run("solve", path, *flags, "--out", tmp_path / "w.json").status == 0
    stored, fresh = (
        json.loads(each.read_text())
        for each in (Path(__file__).parents[1] / "samples" / "result-v3.json", tmp_path / "w.json")
    )
    batch = beamcast.admit_batch([H, 2 * H], 10**-0.5, weights=WEIGHTS)
    for old, new, result in zip(stored, fresh, batch, strict=True):
        assert old.keys() == new.keys() and old["weight"] == new["weight"] == result.weight == old["upper_bound"]
        assert result.weight == WEIGHTS[result.served].sum()
