"""Version 3: each false claim about a combination is caught."""

import gzip
import json
from pathlib import Path

import pytest

import beamcast
from beamcast._formats.certificates.checker import read

SAMPLES = Path(__file__).parents[1] / "samples"


def sample(name):
    return json.loads(gzip.decompress((SAMPLES / f"certificate-v3-{name}.json.gz").read_bytes()))


def verified(document, path):
    """Verify with the digest made right, so that only the proof can fail."""
    path.write_text(json.dumps(document))
    path.write_text(json.dumps(document | {"problem_sha256": read(path).digest()}))
    return beamcast.verify(path)


@pytest.mark.parametrize("name", ["selection", "weights", "phases", "levels"])
def test_the_samples_verify(name, tmp_path):
    assert sample(name)["version"] == 3 and verified(sample(name), tmp_path / "proof.json").gap <= 1e-2
    with pytest.raises(beamcast.InputError, match=r"belongs to|missing"):
        verified(sample(name) | {"version": 2}, tmp_path / "proof.json")


@pytest.mark.parametrize(
    ("name", "key", "change"),
    [
        ("selection", "active_antennas", lambda count: count + 1),
        ("selection", "active_antennas", lambda count: count - 1),
        ("selection", "serve", lambda count: count - 1),
        ("selection", "lower_bound", lambda bound: bound * 1.05),
        ("selection", "tree", lambda tree: [{"antenna": 0} if "antenna" in node else node for node in tree]),
        ("weights", "serve", lambda weight: weight * 0.9),
        ("weights", "weights", lambda weights: weights[::-1]),
        ("weights", "anchors", lambda anchors: [anchors[0]] * len(anchors)),
        ("weights", "antenna_power", lambda limits: [3 * each for each in limits]),
        ("phases", "interference", lambda limits: [30 * each for each in limits]),
        ("phases", "interference", lambda limits: [0.9 * each for each in limits]),
        ("phases", "protect_direct", lambda links: [[-re, im] for re, im in links]),
        ("phases", "serve", lambda count: count - 1),
        ("levels", "serve", lambda count: count - 1),
        ("levels", "interference", lambda limits: [30 * each for each in limits]),
        (
            "levels",
            "tree",
            lambda tree: [{"reach": n["reach"][:1]} if type(n.get("reach")) is list else n for n in tree],
        ),
    ],
)
def test_a_changed_problem_or_proof_is_rejected(name, key, change, tmp_path):
    document = sample(name)
    with pytest.raises(beamcast.CertificateError):
        verified(document | {key: change(document[key])}, tmp_path / "proof.json")
