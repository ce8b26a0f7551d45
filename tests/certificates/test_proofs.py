"""True and false certificates that the tests build themselves."""

import dataclasses
import json
import math
import pickle
import subprocess
import sys
from copy import deepcopy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from certificates.building import QUADRANTS, as_max_min, certificate, leaf, orthogonal, save, searched, signed

import beamcast
from beamcast import CertificateError, InputError

H = beamcast.rayleigh(antennas=2, users=5, seed=3)
SEARCHED = searched(H)
ANCHOR_LEAF = leaf({0: [0, 0, 0, 1]})


@pytest.fixture
def verify(tmp_path):
    return lambda document, *problem, **named: beamcast.verify(save(document, tmp_path / "c.json"), *problem, **named)


def two_users(tree):
    """The optimum is 1, and the anchor's chord proves it wherever the tree leads."""
    return certificate([[1], [1]], [1], 1.0, tree)


def test_the_bracket_holds_the_optimum_of_a_dense_grid(verify):
    angle, phase = np.meshgrid(np.linspace(0, np.pi / 2, 400), np.linspace(0, 2 * np.pi, 800))
    beams = np.stack([np.cos(angle).ravel(), (np.sin(angle) * np.exp(1j * phase)).ravel()])
    best = 1 / (abs(H @ beams) ** 2).min(axis=0).max()
    proved = verify(SEARCHED)
    assert proved.lower_bound <= best <= proved.power * 1.02
    assert proved.bracket == (SEARCHED["lower_bound"], proved.power)
    assert 0 < proved.gap < 0.0101
    assert (proved.users, proved.antennas) == H.shape
    assert proved.leaves == sum("users" in node for node in SEARCHED["tree"]) > 5


def test_the_power_is_the_exact_one_rounded_up(verify):
    exact = sum(Fraction(part) ** 2 for pair in SEARCHED["w"] for part in pair)
    power = verify(SEARCHED | {"power": SEARCHED["power"] * (1 - 9e-10)}).power
    assert math.nextafter(power, 0) < exact <= power
    for factor in (1 - 2e-9, 1 + 2e-9):
        with pytest.raises(CertificateError, match="has the power"):
            verify(SEARCHED | {"power": SEARCHED["power"] * factor})


def test_the_result_is_frozen_and_picklable(verify):
    proved = verify(SEARCHED)
    assert pickle.loads(pickle.dumps(proved)) == proved
    with pytest.raises(dataclasses.FrozenInstanceError):
        proved.power = 0


@pytest.mark.parametrize("scale", [1e-12, 1e6])
def test_scale_and_targets_of_each_user(verify, scale):
    snr, noise = np.array([1, 2, 3, 0.5, 10]), np.array([1e-3, 1, 1e5, 1, 7])
    scaled = H * scale * np.sqrt(snr * noise)[:, None]
    proved = verify(searched(scaled, snr=snr, noise=noise), scaled, snr, noise)
    assert proved.power * scale**2 == pytest.approx(SEARCHED["power"], rel=0.011)


@pytest.mark.parametrize("gains", [[1, 2, 3], [1e-12, 1e-8, 1e-7], [1e6, 1], [1e-150, 1e150], np.arange(1, 41)])
def test_orthogonal_users_with_a_nearly_singular_matrix(verify, gains):
    assert verify(orthogonal(gains)).gap < 1e-13
    with pytest.raises(CertificateError, match="not positive definite"):
        verify(orthogonal(gains, margin=-1e-14))


@pytest.mark.parametrize(("row", "bound"), [([0, 0, 0, 1], 1.0), ([0.5, 0, 0, 0], 0.5), ([0.5, 0, 0, 0.5], 1.0)])
def test_a_bound_met_with_equality_is_proved_and_the_next_double_is_not(verify, row, bound):
    assert verify(certificate([[1]], [1], bound, [leaf({0: row})])).bracket == (bound, 1.0)
    with pytest.raises(CertificateError, match="do not prove"):
        verify(certificate([[1]], [1], math.nextafter(bound, 2), [leaf({0: row})]))


def test_a_singular_matrix_is_not_definite(verify):
    with pytest.raises(CertificateError, match="not positive definite"):
        verify(certificate([[1]], [1], 0.5, [leaf({0: [1, 0, 0, 0]})]))


def test_many_antennas(verify):
    channels = beamcast.rayleigh(antennas=1024, users=3, seed=0)
    document = searched(channels, gap=0.2)
    mu = (1 - 1e-13) / np.linalg.norm(channels, 2) ** 2
    lagrangian = {"tree": [leaf({k: [mu, 0, 0, 0] for k in range(3)})], "lower_bound": 3 * mu * (1 - 1e-15)}
    assert verify(document).gap < 0.21
    assert verify(document | lagrangian).gap < 0.3


def test_a_tree_thousands_deep(verify):
    depth, tree = 5000, [{"user": 1, "sectors": QUADRANTS}]
    end = [0.0, 1.0]
    for level in range(depth):
        ray = [1.0, 1 / (level + 1)]
        tree.append({"user": 1, "sectors": [[1.0, 0.0, *ray], ray + end]})
        end = ray
    assert verify(two_users(tree + [ANCHOR_LEAF] * (depth + 4))).leaves == depth + 4


@pytest.mark.parametrize(
    ("sectors", "reason"),
    [
        (QUADRANTS[:3], "gap between the last sector and the first"),
        ([QUADRANTS[0], *QUADRANTS[2:]], "gap between sectors 0 and 1"),
        ([[1, 0, 0, 1], [5e-324, 1, -1, 0], *QUADRANTS[2:]], "gap between sectors 0 and 1"),
        ([[1, 0, 1, 0]], "does not turn"),
        ([[1, 0, -1, 0], [-1, 0, 1, 0]], "does not turn"),
        ([[1, 0, 0, 1], [0, 1, 1, 0]], "sector 1 does not turn"),
        ([[1, 0, 0, 0], [0, 0, 1, 0]], "does not turn"),
    ],
)
def test_a_first_split_must_cover_the_circle(verify, sectors, reason):
    with pytest.raises(CertificateError, match=reason):
        verify(two_users([{"user": 1, "sectors": sectors}] + [ANCHOR_LEAF] * len(sectors)))


@pytest.mark.parametrize("sectors", [[[1, 0, 1, 1]], [[1, 1, 0, 1]], QUADRANTS])
def test_a_later_split_must_cover_its_parent(verify, sectors):
    splits = [{"user": 1, "sectors": QUADRANTS}, {"user": 1, "sectors": sectors}]
    with pytest.raises(CertificateError, match=r"node 1, a split of user 1: .* ends of the sector"):
        verify(two_users(splits + [ANCHOR_LEAF] * (len(sectors) + 3)))


@pytest.mark.parametrize(
    ("tree", "reason"),
    [
        ([], "a leaf is missing"),
        ([ANCHOR_LEAF] * 2, "left over"),
        ([ANCHOR_LEAF, {"user": 1, "sectors": QUADRANTS}] + [ANCHOR_LEAF] * 3, "complete before node 1"),
        ([{"user": 0, "sectors": [[1, 0, 0, 1], [0, 1, -1, -1], [-1, -1, 1, 0]]}] + [ANCHOR_LEAF] * 3, "anchor"),
        ([leaf({})], "do not prove"),
        ([leaf({0: [0, 1, 1, 0]})], "do not prove"),
        ([leaf({0: [0, 0, 0, 1], 1: [0, 0, 1e-300, 0]})], "user 1, who has no sector"),
        ([leaf({0: [0, 0, 0, 1], 1: [-5e-324, 0, 0, 0]})], "user 1 has a negative multiplier"),
    ],
)
def test_false_trees(verify, tree, reason):
    with pytest.raises(CertificateError, match=reason):
        verify(two_users(tree))


def test_a_sector_does_not_outlive_its_subtree(verify):
    inner = [{"user": 2, "sectors": QUADRANTS}] + [ANCHOR_LEAF] * 4
    tree = [{"user": 1, "sectors": QUADRANTS}, *inner, leaf({2: [0, 0, 0, 1]}), ANCHOR_LEAF, ANCHOR_LEAF]
    with pytest.raises(CertificateError, match=r"node 6, a leaf: .* user 2, who has no sector"):
        verify(certificate([[1], [1], [1]], [1], 0.25, tree))


def test_feasibility_is_exact(verify):
    with pytest.raises(CertificateError, match=r"misses the SNR 1\.0 at user 0"):
        verify(certificate([[3]], [1 / 3], 0.1, [ANCHOR_LEAF]))  # 3 * (1 / 3) rounds to 1, but is less


def test_max_min(verify):
    document = as_max_min(SEARCHED, budget=3.0)
    proved = verify(document)
    assert proved.bracket == (document["min_snr"], document["upper_bound"])
    assert (proved.objective, proved.power) == ("max-min", 3.0)
    for key, factor, reason in [
        ("min_snr", 1 + 1e-9, "misses the SNR"),
        ("upper_bound", 1 - 1e-14, "upper_bound is less"),
        ("power", 1 - 1e-9, "over the budget"),
        ("lower_bound", 0, "not positive"),
        ("lower_bound", -1, "not positive"),
        ("lower_bound", 1.02, "do not prove"),
    ]:
        with pytest.raises(CertificateError, match=reason):
            verify(document | {key: document[key] * factor})


def test_the_digest_catches_an_edit_that_the_proof_survives(verify):
    edited = deepcopy(two_users([ANCHOR_LEAF]))
    edited["channels"][1][0][0] = 2.0
    assert verify(signed(edited)).gap == 0
    with pytest.raises(CertificateError, match="problem_sha256"):
        verify(edited)
    with pytest.raises(CertificateError, match="do not prove"):
        verify(edited | {"lower_bound": 1.5})


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        ({"H": H.conj()}, "are the conjugate of"),
        ({"H": H.T}, "are the transpose of"),
        ({"H": H[:4]}, "5 users and 2 antennas, not 4 and 2"),
        ({"H": H * [1, 1 + 3e-16]}, "antenna 1 to user 0"),
        ({"H": H * np.nan}, "antenna 0 to user 0"),
        ({"H": H, "snr": 2}, r"snr for user 0 is 1\.0, not 2\.0"),
        ({"noise": [1, 1, 1, 3, 1]}, "noise for user 3"),
        ({"noise": [1, 1]}, "2 values of noise"),
    ],
)
def test_another_problem_is_rejected(verify, problem, reason):
    assert verify(SEARCHED, H.tolist(), snr=1, noise=[1] * 5).leaves
    with pytest.raises(CertificateError, match=reason) as caught:
        verify(SEARCHED, **problem)
    assert not isinstance(caught.value, InputError)


@pytest.mark.parametrize("problem", [{"H": "x"}, {"H": [1, 2]}, {"H": [[1], [1, 2]]}, {"snr": 1j}, {"noise": {}}])
def test_an_unusable_problem_is_bad_input(verify, problem):
    with pytest.raises(InputError):
        verify(SEARCHED, **problem)


def test_layout_makes_no_difference(verify, tmp_path):
    expected = verify(SEARCHED)
    reordered = json.dumps(dict(reversed(SEARCHED.items())), indent=2).replace("\n", "\r\n")
    (tmp_path / "edited.json").write_text(reordered, encoding="utf-8-sig")
    assert beamcast.verify(tmp_path / "edited.json") == expected
    assert beamcast.verify(str(save(SEARCHED, tmp_path / "c.gz").rename(tmp_path / "zipped.json"))) == expected


def test_values_may_straddle_the_chunks_of_the_file(verify, monkeypatch):
    expected = verify(SEARCHED)
    monkeypatch.setattr("beamcast._formats.certificates.checker.form.stream.MAX_VALUE", 600)
    monkeypatch.setattr("beamcast._formats.certificates.checker.form.stream._CHUNK", 7)
    assert verify(SEARCHED) == expected


def test_the_checker_stands_apart_from_the_solver(tmp_path):
    script = "import sys, beamcast; beamcast.verify(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, save(SEARCHED, tmp_path / "c.json")]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    own = {name.partition(".checker")[0] for name in modules if name.startswith("beamcast.")}
    assert own == {f"beamcast.{name}" for name in ("_errors", "_formats", "_formats.certificates", "_pickle_paths")}
    assert not {"numba", "numpy", "scipy"} & set(modules)


def test_the_example_in_the_manual(verify):
    page = (Path(__file__).parents[2] / "docs" / "certificates.md").read_text(encoding="utf-8")
    example = page.partition("```json")[2].partition("```")[0]
    assert verify(json.loads(example)).bracket == (1.249, 1.25)
