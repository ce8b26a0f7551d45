import itertools
import signal
import sys
import threading
import time
import traceback
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A shell's background job ignores Ctrl-C, as do its children, so a test could not end its own endless search."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of public channels and reference cases beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "channels").is_dir():
        pytest.skip("no shared folder beside the checkout")
    return folder


@pytest.fixture
def ticking(monkeypatch):
    """A clock that goes on by a millisecond whenever it is read, so that a time limit means the same on any machine."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks) / 1000)


SLOW_FILES = (
    "checked_build examples forecast general kernels matlab moment_bound octave platforms reproduce set_up stress"
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="about a minute: one case of each test that is not slow")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        firsts = {}
        for item in items:
            is_slow = item.path.stem.removeprefix("test_") in SLOW_FILES.split() or item.path.parent.name == "long"
            if not (is_slow or item.get_closest_marker("slow")):
                firsts.setdefault((item.path, item.originalname), item)
        items[:] = firsts.values()


@pytest.fixture(autouse=True)
def no_search_outlives_its_test():
    before = threading.enumerate()
    yield
    for thread in threading.enumerate():
        if thread.name.startswith("beamcast") and thread not in before:
            thread.join(60)  # a call into LAPACK, or a test's own search, may still be ending
            assert not thread.is_alive(), "".join(traceback.format_stack(sys._current_frames()[thread.ident]))
