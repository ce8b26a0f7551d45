"""What earlier releases pickled still loads, whole. The samples are the project's own files."""

import dataclasses
import importlib
import pickle
from pathlib import Path

import pytest

import beamcast

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((SAMPLES / "pickles-v1.pickle").read_bytes())


def test_every_field_is_there(stored):
    for name in ("result", "max_min", "progress", "verified"):
        assert dataclasses.asdict(stored[name]).keys() == {field.name for field in dataclasses.fields(stored[name])}
        assert repr(stored[name]).startswith(type(stored[name]).__name__)


def test_the_values_are_those_of_the_problem(stored):
    power = beamcast.solve(beamcast.rayleigh(3, 6, 0)).power
    assert isinstance(stored["result"], beamcast.Result)
    assert stored["result"].status is beamcast.Status.OPTIMAL
    assert stored["result"].power == stored["result"].history.upper[-1] == pytest.approx(power, rel=1e-4)
    assert stored["interrupted"].result is stored["result"]
    assert stored["max_min"].min_snr == pytest.approx(2 / power, rel=1e-4)
    assert stored["progress"].gap == 1
    assert stored["verified"] == beamcast.verify(SAMPLES / "certificate-v1.json")


def test_study_rows(stored):
    fresh = beamcast.study([(2, 4)], draws=2, methods=["global", "sla"], workers=0)
    for old, new in zip(stored["study"].rows, fresh.rows, strict=True):
        assert type(old) is type(new)
        assert (old.key, old.method, old.hit) == (new.key, new.method, new.hit)
        assert old.optimum == pytest.approx(new.optimum, rel=1e-5)


def test_batches_and_the_further_results():
    stored, H = pickle.loads((SAMPLES / "pickles-v2.pickle").read_bytes()), beamcast.rayleigh(3, 6, 0)
    assert stored["batch"].status.tolist() == ["optimal", "error", "optimal"] and "user 2" in str(
        stored["batch"].errors[1]
    )
    assert stored["batch"][0].multipliers == pytest.approx(beamcast.solve(H).multipliers, abs=1e-4)
    assert stored["max_min"][1].served.tolist() == [0, 1, 3, 4, 5]
    assert len(stored["admit"].served) == stored["admit"].upper_bound == beamcast.admit(H, 1.0).upper_bound
    assert stored["beams"].power == pytest.approx(beamcast.multibeam(H).power)
    assert stored["infeasible"].proved and stored["infeasible"].decibels[0] > 10


@pytest.mark.parametrize(
    "path", ["_study.report.Study", "_batch.results.Batch", "_certificates.checker.Verified", "_checker.Verified"]
)
def test_a_class_is_found_under_each_path_that_a_release_pickled(path):
    module, _, name = f"beamcast.{path}".rpartition(".")
    assert getattr(importlib.import_module(module), name).__module__.startswith(
        ("beamcast._frontends", "beamcast._formats")
    )
