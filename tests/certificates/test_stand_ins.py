"""Each false claim about users with matrices, channel errors or a surface is caught."""

import numpy as np
import pytest
from certificates.test_combined import sample, verified
from certificates.test_groups import in_nodes

import beamcast


def times(factor):
    return lambda numbers: (np.array(numbers) * factor).tolist()


@pytest.mark.parametrize("name", ["layers", "moments", "errors", "surface"])
def test_the_samples_verify(name, tmp_path):
    path = tmp_path / "proof.json"
    assert verified(sample(name), path).gap <= 1e-2
    with pytest.raises(beamcast.CertificateError, match="another problem"):
        beamcast.verify(path, beamcast.multi_antenna(np.ones((2, 2, 2))))
    with pytest.raises(beamcast.InputError, match=r"belongs to|missing"):
        verified(sample(name) | {"version": 2}, path)


@pytest.mark.parametrize(
    ("name", "key", "change", "reason"),
    [
        ("layers", "lower_bound", times(1.02), "do not prove"),
        ("layers", "factors", times(0.999), "does not cover"),
        ("layers", "slacks", lambda slacks: [0.1] * len(slacks), "node"),
        ("layers", "snr", times(1.001), "misses the SNR"),
        ("layers", "tree", in_nodes("interference", lambda middle: middle / 9), "node"),
        (
            "layers",
            "tree",
            lambda tree: [node | {"user": 0} if node.get("sectors") else node for node in tree],
            "only one row has a phase",
        ),
        ("moments", "lower_bound", times(1.001), "its power is less"),
        ("moments", "factors", times(0.999), "does not cover"),
        ("moments", "slacks", times(0), "does not cover"),
        ("moments", "snr", times(0.9), "do not prove"),
        ("moments", "snr", times(1.001), "misses the SNR"),
        ("surface", "lower_bound", times(1.02), "do not prove"),
        ("surface", "surface", times(1.02), "node"),
        ("surface", "direct", times(1.1), "node|misses the SNR"),
        ("surface", "beam", times(1.001), "over the budget"),
        ("surface", "beam", times(0.999), "misses the SNR"),
        ("surface", "bits", lambda bits: bits + 1, "node"),
        ("surface", "tree", in_nodes("elements", lambda rows: rows[1:]), "node"),
        ("surface", "tree", in_nodes("elements", lambda rows: [[*row[:3], -row[3], -row[4]] for row in rows]), "node"),
        ("errors", "lower_bound", times(1.001), "asks more"),
        ("errors", "error", times(0.99), "asks more"),
        ("errors", "error", times(1.01), "misses the SNR"),
        ("errors", "tree_bound", times(1.01), "node"),
        ("errors", "targets", times(0.9), "node"),
    ],
)
def test_a_false_claim_is_rejected(name, key, change, reason, tmp_path):
    document = sample(name)
    with pytest.raises(beamcast.CertificateError, match=reason):
        verified(document | {key: change(document[key])}, tmp_path / "proof.json")


def test_no_phase_may_be_fixed_beside_a_direct_link(tmp_path):
    with pytest.raises(beamcast.CertificateError, match="no element's phase may be fixed"):
        verified(sample("surface") | {"reference": 0}, tmp_path / "proof.json")


@pytest.mark.parametrize("key", ["factors", "slacks", "channels"])
def test_a_missing_user_is_malformed(key, tmp_path):
    with pytest.raises(beamcast.InputError):
        verified(sample("layers") | {key: sample("layers")[key][1:]}, tmp_path / "proof.json")
