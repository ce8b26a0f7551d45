"""Certificates for choosing users: the solver's own verify, and no altered one does."""

import json
from pathlib import Path

import numpy as np
import pytest
from certificates.building import signed
from instances import FAMILIES, RELAXATIONS, moments_first, only_bound

import beamcast

H = beamcast.rayleigh(3, 12, 0)


@pytest.mark.parametrize("bound", RELAXATIONS)
@pytest.mark.parametrize("family", FAMILIES)
def test_the_solvers_proofs_verify(family, bound, tmp_path):
    rng, path = np.random.default_rng(3), tmp_path / "proof.json"
    for _ in range(12):
        users = rng.integers(3, 11)
        H, serve = FAMILIES[family](rng, users, rng.integers(1, 7)) * 1e-7, rng.integers(1, users - 1)
        H[0] *= rng.integers(2)
        solver = (beamcast.solve, beamcast.max_min)[rng.integers(2)]
        with only_bound(bound):
            result = solver(H, serve=serve, gap=1e-3, node_limit=rng.choice([2, 20, 10**6]), certificate=path)
        proved = beamcast.verify(path, H, serve=serve)
        assert (proved.serve, proved.served) == (serve, serve)
        assert proved.gap == pytest.approx(result.gap, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("limit", [None, 1, 40])
@pytest.mark.parametrize("budget", [1e-9, 0.2, 1, 2, 1e3])
def test_admission_proves_its_upper_bound(budget, limit, tmp_path):
    result = beamcast.admit(H, budget, node_limit=limit, certificate=tmp_path / "proof.json")
    proved = beamcast.verify(tmp_path / "proof.json", H)
    assert (proved.objective, proved.power) == ("admit", budget)
    assert proved.bracket == (len(result.served), result.upper_bound)
    assert limit or proved.gap == 0


def test_a_moment_proof_for_all_who_can_be_reached(tmp_path):
    padded = np.vstack([np.zeros(3), H])
    with moments_first():
        beamcast.solve(padded, serve=12, gap=1e-2, certificate=tmp_path / "proof.json")
    assert beamcast.verify(tmp_path / "proof.json").gap <= 1e-2
    document = json.loads((tmp_path / "proof.json").read_text())
    assert "parts" in document
    (tmp_path / "proof.json").write_text(json.dumps(signed(document | {"serve": 11})))
    with pytest.raises(beamcast.CertificateError, match="need not be served"):
        beamcast.verify(tmp_path / "proof.json")


def first(document, key):
    return next(node for node in document["tree"] if node.get(key))


def serve_fewer(document):
    document["serve"] -= 1


def serve_fewer_from_the_same_anchors(document):
    document.update(serve=8, anchors=[*document["anchors"], document["served"][0]])
    document["tree"].append({"users": [], "multipliers": []})


def name_another(document):
    document["served"][0] = min(set(range(12)) - set(document["served"]))


def name_too_few(document):
    del document["served"][0]


def repeat_an_anchor(document):
    document["anchors"][1] = document["anchors"][0]


def limit_a_served_user(document):
    for node in document["tree"]:
        if "users" in node:
            node["discs"] = [[document["anchors"][0], 0, 0, 0]]


def claim_more(document):
    document["lower_bound"] *= 1.01


ALTERATIONS = {
    serve_fewer: "different anchors",
    serve_fewer_from_the_same_anchors: "must have a child that leaves|do not prove|different anchors",
    name_another: "misses the SNR",
    name_too_few: "names 8 users as served",
    repeat_an_anchor: "different anchors",
    limit_a_served_user: "has no limit there",
    claim_more: "do not prove",
}


@pytest.mark.parametrize("bound", RELAXATIONS)
@pytest.mark.parametrize("alter", ALTERATIONS)
def test_an_altered_certificate_is_rejected(alter, bound, tmp_path):
    with only_bound(bound):
        beamcast.solve(H, serve=9, certificate=(path := tmp_path / "proof.json"))
    alter(document := json.loads(path.read_text()))
    path.write_text(json.dumps(signed(document)))
    with pytest.raises(beamcast.CertificateError, match=ALTERATIONS[alter]):
        beamcast.verify(path)


def test_an_undecided_users_multiplier_is_not_counted(tmp_path):
    """Three orthogonal users, of whom two are served: the third's term may not count."""
    mu, chord = [0.999, 0, 0, 0], [0, 0, 0, 1]
    tree = [{"users": [0, 1, 2], "multipliers": [chord, mu, mu]}, {"users": [1, 2], "multipliers": [chord, mu]}]
    document = {
        "format": "beamcast-certificate",
        "version": 2,
        "objective": "min-power",
        "channels": np.stack([np.eye(3), np.zeros((3, 3))], axis=-1).tolist(),
        "w": [[1, 0], [1, 0], [0, 0]],
    } | {"snr": [1] * 3, "noise": [1] * 3, "power": 2, "serve": 2, "served": [0, 1], "anchors": [0, 1], "tree": tree}
    path = tmp_path / "proof.json"
    path.write_text(json.dumps(signed(document | {"lower_bound": 1.99})))
    assert beamcast.verify(path).bracket == (1.99, 2)
    path.write_text(json.dumps(signed(document | {"lower_bound": 2.01})))
    with pytest.raises(beamcast.CertificateError, match=r"node 0.*do not prove"):
        beamcast.verify(path)


def test_an_admission_must_prove_more_than_its_budget(tmp_path):
    beamcast.admit(H, 1.0, certificate=(path := tmp_path / "proof.json"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"power": 1.5}))
    with pytest.raises(beamcast.CertificateError, match="not above the budget"):
        beamcast.verify(path)


def test_the_count_is_compared_if_it_is_given(tmp_path):
    beamcast.solve(H, serve=9, certificate=(path := tmp_path / "proof.json"))
    with pytest.raises(beamcast.CertificateError, match="its serve is 9, not 10"):
        beamcast.verify(path, serve=10)
    beamcast.solve(H, serve=12, certificate=path)
    assert json.loads(path.read_text())["version"] == 1
    assert beamcast.verify(path, serve=12).serve is None


@pytest.mark.parametrize(("name", "objective"), [("serve", "min-power"), ("admit", "admit")])
def test_the_stored_samples_verify(name, objective):
    proved = beamcast.verify(Path(__file__).parents[1] / "samples" / f"certificate-v2-{name}.json.gz")
    assert (proved.objective, proved.served) == (objective, 4)
    assert proved.gap <= 1e-2
