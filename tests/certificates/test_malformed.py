"""A file that is not a certificate gets an InputError that names the cause, in bounded memory."""

import gzip
import json
import random
import tracemalloc
from contextlib import contextmanager
from copy import deepcopy

import numpy as np
import pytest
from certificates.building import QUADRANTS, as_max_min, certificate, leaf, save

import beamcast
from beamcast import CertificateError, InputError

LEAF = leaf({0: [0, 0, 0, 1]})
GOOD = certificate([[1], [1]], [1], 0.75, [{"user": 1, "sectors": QUADRANTS}] + [LEAF] * 4)
TEXT = json.dumps(GOOD)


@pytest.fixture
def verify(tmp_path):
    def run(content):
        content = json.dumps(content) if isinstance(content, dict) else content
        (tmp_path / "c").write_bytes(content.encode() if isinstance(content, str) else content)
        return beamcast.verify(tmp_path / "c")

    return run


@contextmanager
def within_megabytes(limit):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < limit * 2**20
    finally:
        tracemalloc.stop()


CASES = {
    "empty": ("", "cut short"),
    "a list": ("[]", "expected '{'"),
    "binary": (b"\x93NUMPY\xff", "not UTF-8"),
    "trailing text": (TEXT + "{}", "end of the file"),
    "trailing comma": (TEXT[:-1] + ",}", "expected a key"),
    "NaN": (TEXT.replace("0.75", "NaN"), "NaN is not a JSON number"),
    "infinity": (TEXT.replace("[0, 0, 0, 1]", "[0, 0, 0, Infinity]"), "Infinity is not"),
    "huge exponent": (TEXT.replace("0.75", "1e999999999999"), "too large"),
    "huge multiplier": (TEXT.replace("[0, 0, 0, 1]", "[0, 1e999, -1e999, 1]"), "too large"),
    "huge integer": (TEXT.replace("0.75", "9" * 10**6), "too large"),
    "deep nesting": (TEXT.replace("0.75", "[" * 10**6), "nested too deeply"),
    "key twice": (TEXT[:-1] + ', "lower_bound": 9}', '"lower_bound" appears twice'),
    "key twice in a node": (TEXT.replace('"user": 1', '"user": 0, "user": 1'), "appears twice"),
    "unknown key": (GOOD | {"note": 1}, 'unknown key "note"'),
    "foreign": ({"format": "beamcast-result"}, 'not "beamcast-result"'),
    "newer": (GOOD | {"version": 4, "more": 1}, "reads versions 1 to 3 only"),
    "claim of the other objective": (GOOD | {"upper_bound": 1}, "max-min only"),
    "max-min without its claims": (GOOD | {"objective": "max-min"}, '"min_snr" is missing'),
    "max-min with targets": (as_max_min(GOOD, 1.0) | {"snr": [1, 2]}, "all 1"),
    "no users": (GOOD | {"channels": []}, "empty"),
    "ragged": (GOOD | {"channels": [[[1, 0]], []]}, "user 1 has 0 entries"),
    "zero noise": (GOOD | {"noise": [1, 0]}, "positive"),
    "too few targets": (GOOD | {"snr": [1]}, "each of the 2 users"),
    "too many targets": (GOOD | {"snr": [1] * 70000}, "more than 65,536"),
    "anchor": (GOOD | {"anchor": 2}, "names user 2"),
    "negative user": (GOOD | {"tree": [leaf({-1: [0, 0, 0, 1]})]}, "node 0: expected the index of a user"),
    "fractional user": (GOOD | {"anchor": 0.5}, "index of a user"),
    "unknown user": (GOOD | {"tree": [leaf({7: [0, 0, 0, 1]})]}, "names user 7"),
    "user twice": (GOOD | {"tree": [{"users": [0, 0], "multipliers": [[0, 0, 0, 1]] * 2}]}, "a user twice"),
    "rows": (GOOD | {"tree": [{"users": [0, 1], "multipliers": [[0, 0, 0, 1]]}]}, "one user for each row"),
    "no sectors": (GOOD | {"tree": [{"user": 1, "sectors": []}]}, "no sectors"),
    "false and malformed": (GOOD | {"lower_bound": 9, "tree": [*GOOD["tree"], 5]}, "node 5"),
    "gzip cut short": (gzip.compress(TEXT.encode())[:-9], "gzip"),
    "gzip checksum": (gzip.compress(TEXT.encode())[:-8] + bytes(8), "gzip"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_cause_is_named(verify, name):
    content, cause = CASES[name]
    with pytest.raises(InputError, match=cause) as caught:
        verify(content)
    assert len(str(caught.value).partition("certificate: ")[2]) < 160


@pytest.mark.parametrize("key", GOOD)
def test_every_key_is_needed(verify, key):
    with pytest.raises(InputError, match=f'"{key}" is missing'):
        verify({name: value for name, value in GOOD.items() if name != key})


def places(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


@pytest.mark.parametrize("wrong", [None, True, "1", {}, [[[[[1]]]]]])
def test_a_wrong_type_anywhere(verify, wrong):
    assert verify(GOOD).bracket == (0.75, 1.0)
    for *parents, last in places(GOOD):
        document = inner = json.loads(TEXT)
        for key in parents:
            inner = inner[key]
        inner[last] = wrong
        with pytest.raises(InputError):
            verify(document)


def test_a_cut_at_any_place(verify):
    for length in range(len(TEXT)):
        with pytest.raises(InputError):
            verify(TEXT[:length])


def test_random_edits_never_prove_a_falsehood_or_crash(verify):
    rng, outcomes = random.Random(0), set()
    for _ in range(1000):
        place = rng.randrange(len(TEXT))
        edit = rng.choice([*'0179-.e,:[]{}" ', "e308", "e-320", ""])
        try:
            lower, upper = verify(TEXT[:place] + edit + TEXT[place + rng.randrange(2) :]).bracket
            assert lower <= 1 <= upper
            outcomes.add(None)
        except (InputError, CertificateError) as error:
            outcomes.add(type(error))
    assert outcomes == {None, InputError, CertificateError}


@pytest.mark.parametrize("filler", [b" ", b"[", json.dumps(LEAF).encode() + b","])
def test_a_gzip_bomb(verify, filler):
    bomb = gzip.compress(b'{"tree":[') + gzip.compress(filler * (2**22 // len(filler))) * 500
    with within_megabytes(20), pytest.raises(InputError, match="expands to more than 100 times"):
        verify(bomb)


@pytest.mark.parametrize(("opening", "filler"), [('"', "x"), ("0.", "1"), ("[", "0.123456789012345678,")])
def test_an_endless_value(verify, opening, filler):
    content = ('{"power":' + opening + filler * (2**25 // len(filler))).encode()
    with within_megabytes(30), pytest.raises(InputError, match=r"longer than|cut short"):
        verify(content)


def test_the_tree_is_not_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("beamcast._formats.certificates.checker.form.stream.MAX_VALUE", 1000)
    monkeypatch.setattr("beamcast._formats.certificates.checker.form.stream._CHUNK", 1000)
    users, tree = 7, [LEAF]
    for user in range(1, users - 1):
        tree = [{"user": user, "sectors": QUADRANTS}, *tree * 4]
    path = save(certificate([[1]] * users, [1], 1.0, tree), tmp_path / "c.json")
    beamcast.verify(path)
    with within_megabytes(0.1):
        assert beamcast.verify(path).leaves == 4**5


def test_a_tree_too_deep(verify, monkeypatch):
    monkeypatch.setattr("beamcast._formats.certificates.checker.proof.MAX_WAITING", 50)
    tree = GOOD["tree"][:1] + [{"user": 1, "sectors": QUADRANTS[:1]}] * 50 + [LEAF] * 4
    with pytest.raises(InputError, match="too deep"):
        verify(GOOD | {"tree": tree})


def test_the_whole_range_of_exponents(verify):
    document = deepcopy(certificate([[1, 5e-324], [1.7e308, 1]], [1, 5e-324], 0.49, GOOD["tree"]))
    document["tree"][1] = leaf({0: [0.5, 5e-324, 0, 0], 1: [0, 5e-324, 0, 0]})
    assert verify(document).leaves == 4
    document["tree"][1] = leaf({0: [1.7e308, 5e-324, 1.7e308, 1], 1: [5e-324, 1.7e308, 1, 1.7e308]})
    with pytest.raises(CertificateError, match="not positive definite"):
        verify(document)
    with pytest.raises(CertificateError, match="has the power inf"):
        verify(GOOD | {"w": [[1.7e308, 0]]})


def test_exponents_that_would_take_minutes(verify):
    side = 200
    H = np.ones((side, side))
    H[0, :2] = 5e-324, 1e300
    tree = [leaf({user: [5e-324, 0, 0, 0] for user in range(side)})]
    with pytest.raises(InputError, match="too large to check"):
        verify(certificate(H, np.ones(side), 1e-9, tree))


@pytest.mark.parametrize("path", ["missing.json", ".", "", "a\0b", None, 3, b"c.json"])
def test_a_bad_path(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        beamcast.verify(path)


def test_exponents_that_would_fill_the_memory(verify, monkeypatch):
    monkeypatch.setattr("beamcast._formats.certificates.checker.exact.MAX_BITS", 4000)
    assert verify(certificate([[1, 1], [1, 1e10]], [1, 0], 0.1, [LEAF])).leaves == 1
    with pytest.raises(InputError, match="4 entries span 1,075 bits"):
        verify(certificate([[1, 1], [1, 5e-324]], [1, 0], 0.1, [LEAF]))
