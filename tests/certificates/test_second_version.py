"""Certificates with parts and moment leaves verify, and altered ones do not."""

import random
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from certificates.building import certificate, load, pairs, save, signed, unpaired
from certificates.test_written import proved
from instances import FAMILIES, moments_first
from scipy.linalg import block_diag
from scipy.stats import unitary_group

import beamcast
from beamcast import CertificateError, InputError
from beamcast._formats.certificates.checker.matrices import product

SAMPLES = Path(__file__).parents[1] / "samples"
SEPARATE = block_diag(*[beamcast.rayleigh(2, 5, 910 + seed) for seed in range(4)]) @ unitary_group.rvs(
    8, random_state=0
)


def test_products_are_exact():
    rng = random.Random(0)
    for bits in (1, 25, 26, 53, 200):
        a, b = (
            np.array([[rng.randint(-(2**bits), 2**bits) for _ in range(300)] for _ in range(3)], object) for _ in "ab"
        )
        a[0] = b[0] = 2**bits - 1
        assert np.array_equal(product(a, b.T), a @ b.T)


def by_hand(power):
    """Two orthogonal users need 2. With g_k = |x_k|^2 - |x|^2 / U, (g_0 + g_1) |x|^2 is negative just when U < 2."""
    document = certificate(np.eye(2), [1, 1], power, [{"power": power, "pairs": [[0, 0], [0, 0]]}])
    del document["anchor"]
    document["tree"] += [{"factor": [1, 0, 0, 0, 1, 0]}] * 2
    return document | {
        "version": 2,
        "parts": [{"users": 2, "unknowns": 2, "lower_bound": power, "anchor": 0}],
        "map": pairs(np.eye(2)),
        "members": [{"user": k, "gain": 1, "target": 1, "channel": pairs(np.eye(2)[k])} for k in range(2)],
    }


def test_a_proof_made_by_hand_holds_up_to_the_optimum(tmp_path):
    assert beamcast.verify(save(by_hand(2 - 1e-9), tmp_path / "c.json")).leaves == 1
    for power in (2.0, 2 + 1e-15, 2.1):
        with pytest.raises(CertificateError, match="do not prove"):
            beamcast.verify(save(by_hand(power), tmp_path / "c.json"))


@pytest.fixture(scope="module")
def moments(tmp_path_factory):
    path = tmp_path_factory.mktemp("written") / "c.json"
    with moments_first():
        proved(path, beamcast.rayleigh(4, 24, 1), gap=1e-2)
    document = load(path)
    assert document["version"] == 2
    assert any("compare" in node for node in document["tree"])
    return document


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    proved(path := tmp_path_factory.mktemp("written") / "c.json", SEPARATE, gap=1e-3)
    assert len(load(path)["parts"]) == 4
    return load(path)


def each(document, key):
    return [node for node in document["tree"] if key in node]


def claim_more_everywhere(document):
    factor = 1.001 * document["power"] / document["lower_bound"]
    for holder in (document, *document["parts"]):
        holder["lower_bound"] *= factor
    for leaf in each(document, "power"):
        leaf["power"] *= factor
    for member in document["members"]:
        member["target"] *= 1 - 1e-9


def claim_more_of_the_whole(document):
    document["lower_bound"] *= 1 + 1e-9


def claim_more_of_the_parts(document):
    document["parts"][-1]["lower_bound"] *= 1.1


def lengthen_the_map(document):
    document["map"] = pairs(unpaired(document["map"]) * (1 + 1e-9))


def use_one_row_of_the_map_twice(document):
    document["map"][-1] = document["map"][0]


def raise_a_target(document):
    document["members"][3]["target"] *= 1 + 1e-9


def change_a_part_users_channel(document):
    document["members"][3]["channel"][0][0] += 1e-9


def name_another_user(document):
    document["members"][3]["user"] = document["members"][4]["user"]


def strengthen_the_channels(document):
    document |= signed(document | {"channels": pairs(unpaired(document["channels"]) * 1.02)})


def negate_a_pair(document):
    each(document, "pairs")[0]["pairs"][0][1] = -1


def swap_the_sides(document):
    each(document, "compare")[0]["compare"].reverse()


def drop_a_comparison(document):
    document["tree"].remove(each(document, "compare")[0])


def shorten_a_factor(document):
    each(document, "factor")[0]["factor"].pop()


def shorten_a_comparison(document):
    for vector in each(document, "compare")[0]["compare"]:
        vector.pop()


def name_a_user_beyond_the_part(document):
    each(document, "users")[0]["users"][0] = 19


FOR_BOTH = {
    claim_more_everywhere: "do not prove",
    claim_more_of_the_whole: "add up to less",
    claim_more_of_the_parts: "do not prove",
    lengthen_the_map: "may lengthen",
    use_one_row_of_the_map_twice: "may lengthen",
    raise_a_target: "asks more of user",
    change_a_part_users_channel: "asks more of user",
    name_another_user: "asks more of user",
    strengthen_the_channels: "asks more of user",
}
FOR_MOMENTS = {
    negate_a_pair: "negative multiplier",
    swap_the_sides: "do not prove",
    drop_a_comparison: "left over",
    shorten_a_factor: "factors of order 4",
    shorten_a_comparison: "must have 4 entries",
}
ALTERATIONS = [("moments", *pair) for pair in (FOR_BOTH | FOR_MOMENTS).items()]
ALTERATIONS += [("parts", *pair) for pair in (FOR_BOTH | {name_a_user_beyond_the_part: "beyond its part"}).items()]


@pytest.mark.parametrize(("kind", "alter", "reason"), ALTERATIONS)
@pytest.mark.slow
def test_an_altered_certificate_is_rejected_with_the_reason(kind, alter, reason, request, tmp_path):
    alter(altered := deepcopy(request.getfixturevalue(kind)))
    with pytest.raises(CertificateError, match=reason):
        beamcast.verify(save(altered, tmp_path / "c.json"))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"version": 1}, "anchor.* is missing"),
        ({"anchor": 0}, "belongs to version 1"),
        ({"parts": []}, "share out"),
        ({"parts": [{"users": 2, "unknowns": 2, "lower_bound": 1, "anchor": 2}]}, "anchor must be"),
        ({"parts": [{"users": 2}]}, "an object with just"),
        ({"map": pairs(np.eye(2, 3))}, "must have 2 entries"),
        ({"members": [{"user": 2, "gain": 1, "target": 1, "channel": pairs([1, 0])}] * 2}, "names user 2"),
        ({"members": [{"user": 0, "gain": 1, "target": -1, "channel": pairs([1, 0])}] * 2}, "negative"),
        ({"tree": [{"power": 1, "pairs": [[0, 0], [0, 0]]}, {"factor": [1]}]}, "a factor for each"),
        ({"tree": [{"power": 0, "pairs": [[0]]}, {"factor": [1]}]}, "positive"),
        ({"tree": [{"compare": [[[1, 0]], []]}]}, "one length"),
    ],
)
def test_a_malformed_certificate_is_named_so(change, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        beamcast.verify(save(by_hand(1.9) | change, tmp_path / "c.json"))


@pytest.mark.parametrize("family", FAMILIES)
def test_moment_proofs_of_awkward_channels_at_any_scale(family, tmp_path):
    rng, versions = np.random.default_rng(2), []
    for antennas, users, scale in [(3, 9, 1e-7), (40, 5, 1.0), (4, 12, 1e6), (7, 6, 1e-12)]:
        with moments_first():
            H, snr = FAMILIES[family](rng, users, antennas) * scale, rng.uniform(1, 3, users)
            assert proved(tmp_path / "c.json", H, snr, 1e-9, gap=1e-2)[1].gap <= 1.0001e-2
        versions.append(load(tmp_path / "c.json")["version"])
    assert 2 in versions


@pytest.mark.parametrize("options", [{}, {"node_limit": 2}, {"node_limit": 9}, {"time_limit": 1e-9}, {"threads": 2}])
def test_parts_with_moment_leaves_and_limits(options, tmp_path):
    H = block_diag(beamcast.rayleigh(3, 12, 2), 30 * beamcast.rayleigh(3, 8, 0), [[0.2]])
    with moments_first():
        proved(tmp_path / "c.json", H * 1e-7, gap=1e-2, **options)
        result = beamcast.max_min(H, power=2.0, gap=1e-2, certificate=tmp_path / "c.json", **options)
    assert beamcast.verify(tmp_path / "c.json").bracket == pytest.approx((result.min_snr, result.upper_bound), rel=1e-9)


def test_a_proof_that_needs_nothing_new_is_version_1(tmp_path):
    proved(tmp_path / "c.json", beamcast.rayleigh(12, 12, 0))
    assert load(tmp_path / "c.json")["version"] == 1


def test_the_stored_sample_of_version_2_verifies():
    verified = beamcast.verify(SAMPLES / "certificate-v2.json.gz")
    optimum = beamcast.solve(unpaired(load(SAMPLES / "certificate-v2.json.gz")["channels"]), gap=1e-8).power
    assert verified.lower_bound <= optimum <= verified.power * (1 + 1e-8)
    assert verified.gap <= 1e-2
