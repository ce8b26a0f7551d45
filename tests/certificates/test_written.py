"""Certificates that the solver writes verify, and altered ones do not."""

import random
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from certificates.building import load, pairs, save, signed, unpaired

import beamcast
from beamcast import CertificateError

SAMPLES = Path(__file__).parents[1] / "samples"


def proved(path, H, snr=1.0, noise=1.0, **options):
    """Solve and verify, and check that the two tell the same bracket."""
    result = beamcast.solve(H, snr, noise, certificate=path, **options)
    verified = beamcast.verify(path, H, snr, noise)
    assert verified.bracket == pytest.approx((result.lower_bound, result.power), rel=1e-9, abs=0)
    return result, verified


@pytest.fixture(scope="module", params=[(3, 12), (12, 12)], ids=["few antennas", "many antennas"])
def document(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("written") / "c.json"
    proved(path, beamcast.rayleigh(*request.param, seed=1), gap=1e-2)
    return load(path)


def pick(document, rng, key):
    return rng.choice([node for node in document["tree"] if key in node])


def raise_the_bound(document, rng):
    document["lower_bound"] = document["power"] * (1 + 10 ** rng.uniform(-8, 0))


def drop_a_leaf(document, rng):
    document["tree"].remove(pick(document, rng, "users"))


def drop_a_sector_with_its_leaf(document, rng):
    tree = document["tree"]
    at = rng.choice([i for i, node in enumerate(tree) if "user" in node and "users" in tree[i + 1]])
    del tree[at]["sectors"][0], tree[at + 1]


def open_a_gap(document, rng):
    sector, at = rng.choice(pick(document, rng, "user")["sectors"]), rng.randrange(4)
    sector[at] = float(np.nextafter(sector[at], rng.choice([-2, 2])))


def negate_a_multiplier(document, rng):
    row = rng.choice(pick(document, rng, "users")["multipliers"])
    at = rng.randrange(4)
    row[at] = -row[at] or -1e-300


def make_a_matrix_indefinite(document, rng):
    leaf = pick(document, rng, "users")
    at = rng.randrange(len(leaf["users"]))
    leaf["multipliers"][at][0] = 1.000001 / float(np.sum(np.square(document["channels"][leaf["users"][at]])))


def nudge_a_channel(document, rng):
    entry = rng.choice(rng.choice(document["channels"]))
    entry[0] = float(np.nextafter(entry[0], 9))


def strengthen_the_channels(document, rng):
    """w stays feasible and the digest is right, but the optimum falls below the bound."""
    document |= signed(document | {"channels": pairs(unpaired(document["channels"]) * rng.uniform(1.01, 2))})


def weaken_a_channel(document, rng):
    H, user = unpaired(document["channels"]), rng.randrange(len(document["snr"]))
    H[user] *= 0.999999 / abs(H[user] @ unpaired(document["w"]))
    document |= signed(document | {"channels": pairs(H)})


def shrink_the_beamformer(document, rng):
    factor = 1 - 10 ** rng.uniform(-10, -1)
    document |= {"w": pairs(unpaired(document["w"]) * factor), "power": document["power"] * factor**2}


ALTERATIONS = {
    raise_the_bound: "do not prove",
    drop_a_leaf: "a leaf is missing",
    drop_a_sector_with_its_leaf: "there is a gap",
    open_a_gap: "there is a gap",
    negate_a_multiplier: "negative multiplier",
    make_a_matrix_indefinite: "not positive definite",
    nudge_a_channel: "problem_sha256|misses the SNR",
    strengthen_the_channels: "do not prove|not positive definite",
    weaken_a_channel: "misses the SNR",
    shrink_the_beamformer: "misses the SNR",
}


@pytest.mark.parametrize("alter", ALTERATIONS)
def test_an_altered_certificate_is_rejected_with_the_reason(document, alter, tmp_path):
    for seed in range(3):
        altered = deepcopy(document)
        alter(altered, random.Random(seed))
        with pytest.raises(CertificateError, match=ALTERATIONS[alter]):
            beamcast.verify(save(altered, tmp_path / "c.json"))


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e6])
@pytest.mark.parametrize(("antennas", "users"), [(1, 4), (4, 1), (3, 10), (8, 8), (200, 5)])
def test_any_shape_and_scale_with_users_far_apart(tmp_path, antennas, users, scale):
    rng = np.random.default_rng([antennas, users])
    gains = 10 ** rng.uniform(0, 4, users)
    H = beamcast.rayleigh(antennas, users, seed=2) * scale * gains[:, None]
    for noise in (1e-9, gains**2 * 1e-9):
        _, verified = proved(tmp_path / "c.json.gz", H, rng.uniform(1, 3, users), noise)
        assert verified.gap <= 1.0001e-4


@pytest.mark.parametrize("kind", ["repeated", "parallel", "rank 2", "real", "orthogonal"])
def test_degenerate_channels(tmp_path, kind):
    H = beamcast.rayleigh(antennas=4, users=7, seed=3)
    H = {
        "repeated": np.vstack([H, H[:3]]),
        "parallel": np.vstack([H, 0.7j * H[:3], 3 * H[3:]]),
        "rank 2": H[:, :2] @ beamcast.rayleigh(antennas=5, users=2, seed=4),
        "real": H.real,
        "orthogonal": np.linalg.qr(H[:4])[0],
    }[kind]
    assert proved(tmp_path / "c.json", H)[1].gap <= 1.0001e-4


@pytest.mark.parametrize("options", [{}, {"node_limit": 10}])
def test_max_min(tmp_path, options):
    H, noise = 1e-6 * beamcast.rayleigh(antennas=4, users=12, seed=0), np.linspace(1e-12, 3e-12, 12)
    result = beamcast.max_min(H, power=0.2, noise=noise, certificate=tmp_path / "c.json", **options)
    verified = beamcast.verify(tmp_path / "c.json", H, noise=noise)
    assert (verified.objective, verified.power) == ("max-min", 0.2)
    assert verified.bracket == pytest.approx((result.min_snr, result.upper_bound), rel=1e-9)


@pytest.mark.parametrize("threads", [2, 5])
def test_several_threads(tmp_path, threads):
    _, verified = proved(tmp_path / "c.json", beamcast.rayleigh(antennas=4, users=30, seed=0), threads=threads)
    assert verified.gap <= 1.0001e-4 and verified.leaves > 100


@pytest.mark.parametrize("limit", [{"node_limit": 1}, {"node_limit": 60}, {"time_limit": 1e-6}, {"time_limit": 0.02}])
@pytest.mark.parametrize(("antennas", "users", "threads"), [(6, 100, 1), (14, 40, 2)])
def test_a_search_stopped_at_a_limit_proves_its_weaker_bracket(tmp_path, antennas, users, threads, limit):
    result, verified = proved(tmp_path / "c.json", beamcast.rayleigh(antennas, users), threads=threads, **limit)
    assert result.status in limit
    assert verified.gap > 1e-3


def test_an_interrupted_search_proves_its_bracket(tmp_path):
    def stop(progress):
        raise KeyboardInterrupt

    with pytest.raises(beamcast.Interrupted) as caught:
        beamcast.solve(beamcast.rayleigh(14, 40), certificate=tmp_path / "c.json", progress=stop)
    result = caught.value.result
    assert beamcast.verify(tmp_path / "c.json").bracket == pytest.approx((result.lower_bound, result.power), rel=1e-9)


@pytest.mark.slow
def test_every_reference_case(shared, tmp_path):
    with np.load(shared / "reference" / "cases.npz") as cases:
        names = [key.removesuffix(".channels") for key in cases if key.endswith(".channels")]
        assert names
        for name in names:
            _, verified = proved(tmp_path / "c.json", cases[f"{name}.channels"], node_limit=1000)
            reference = np.linalg.norm(cases[f"{name}.w"]) ** 2
            assert verified.lower_bound <= reference * (1 + 1e-12), name
            assert verified.power >= reference * (1 - 2e-6) or not cases[f"{name}.proved"], name


def test_the_stored_samples_of_version_1_verify():
    H = beamcast.rayleigh(antennas=2, users=6, seed=6)
    verified = beamcast.verify(SAMPLES / "certificate-v1.json")
    assert verified.lower_bound <= beamcast.solve(H, snr=10**0.3, gap=1e-8).power <= verified.power * (1 + 1e-8)
    assert verified.leaves > 1 and verified.gap <= 1e-2

    H = beamcast.rayleigh(antennas=5, users=6, seed=6)
    verified = beamcast.verify(SAMPLES / "certificate-v1-max-min.json.gz")
    assert verified.min_snr * (1 - 1e-8) <= beamcast.max_min(H, gap=1e-8).min_snr <= verified.upper_bound
    assert verified.leaves > 1 and verified.gap <= 1e-2


def test_a_resumed_search_proves_the_whole_tree(tmp_path):
    H, state = beamcast.rayleigh(antennas=4, users=30, seed=0), tmp_path / "state"
    _, stopped = proved(tmp_path / "c.json", H, checkpoint=state, node_limit=200)
    _, finished = proved(tmp_path / "c.json", H, checkpoint=state, threads=2)
    assert finished.gap <= 1.0001e-4 < stopped.gap
