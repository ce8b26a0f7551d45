"""Each false claim about several groups is caught."""

import pytest
from certificates.test_combined import sample, verified

import beamcast


def in_nodes(key, change):
    return lambda tree: [node | {key: change(node[key])} if key in node else node for node in tree]


@pytest.mark.parametrize("name", ["groups", "groups-max-min"])
def test_the_samples_verify(name, tmp_path):
    assert verified(sample(name), tmp_path / "proof.json").gap <= 1e-2
    with pytest.raises(beamcast.InputError, match=r"belongs to|missing"):
        verified(sample(name) | {"version": 2}, tmp_path / "proof.json")
    with pytest.raises(beamcast.CertificateError, match="groups differs"):
        verified(sample(name), path := tmp_path / "proof.json")
        beamcast.verify(path, groups=[1 - group for group in sample(name)["groups"]])


@pytest.mark.parametrize(
    ("name", "key", "change"),
    [
        ("groups", "lower_bound", lambda bound: bound * 1.02),
        ("groups", "snr", lambda snr: [0.9 * each for each in snr]),
        ("groups", "snr", lambda snr: [1.001 * each for each in snr]),
        ("groups", "groups", lambda groups: groups[::-1]),
        ("groups", "serve", lambda count: count - 1),
        ("groups", "antenna_power", lambda limits: [3 * each for each in limits]),
        ("groups", "antenna_power", lambda limits: [0.99 * each for each in limits]),
        ("groups", "tree", in_nodes("corners", lambda corners: [0.9 * each for each in corners])),
        ("groups", "tree", in_nodes("pulls", lambda pulls: [[9 * part for part in row] for row in pulls])),
        ("groups", "tree", in_nodes("multipliers", lambda rows: [[mu, 2 * eta, *rest] for mu, eta, *rest in rows])),
        ("groups", "tree", in_nodes("budget", lambda sign: -1)),
        ("groups", "tree", lambda tree: [tree[0] | {"sectors": [[1, 0, 1, 0]]}, *tree[1:-1]]),
        ("groups-max-min", "tree", in_nodes("interference", lambda middle: 1.5 * middle)),
        ("groups-max-min", "tree", in_nodes("interference", lambda middle: middle / 1.5)),
        ("groups-max-min", "min_snr", lambda least: least * 1.0001),
        ("groups-max-min", "upper_bound", lambda bound: bound * 0.999),
        ("groups-max-min", "noise", lambda noise: [0.01 * each for each in noise]),
    ],
)
def test_a_changed_problem_or_proof_is_rejected(name, key, change, tmp_path):
    document = sample(name)
    with pytest.raises(beamcast.CertificateError):
        verified(document | {key: change(document[key])}, tmp_path / "proof.json")


def test_a_group_has_only_one_anchor(tmp_path):
    document, anchor = sample("groups-max-min"), [[1, 0, 1, 0]]
    first = next(node for node in document["tree"] if node.get("sectors") == anchor)
    other = next(
        k for k, g in enumerate(document["groups"]) if g == document["groups"][first["user"]] and k != first["user"]
    )
    with pytest.raises(beamcast.CertificateError, match="first of its group"):
        verified(document | {"tree": [{"user": other, "sectors": anchor}, *document["tree"]]}, tmp_path / "proof.json")
