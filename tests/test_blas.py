"""BLAS keeps to one thread while any solve runs, and gets its threads back however the solves overlap."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from threadpoolctl import ThreadpoolController

from beamcast._support.blas import one_blas_thread

pytest.importorskip("scipy.linalg")


@pytest.fixture
def threads():
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        yield [lambda call, *args, pool=pool: pool.submit(call, *args).result() for pool in (first, second)]


def overlap(threads, libraries, leaving):
    """The counts that each thread sees: at the start, with both inside, after one has left, and at the end."""

    def look():
        return [on(lambda: {each.num_threads for each in libraries.lib_controllers}) for on in threads]

    holds, seen = [one_blas_thread(libraries) for _ in threads], [look()]
    for on, hold in zip(threads, holds, strict=True):
        on(hold.__enter__)
    seen.append(look())
    for index in leaving:
        threads[index](holds[index].__exit__, None, None, None)
        seen.append(look())
    return seen


@pytest.mark.parametrize("leaving", [(0, 1), (1, 0)])
@pytest.mark.parametrize("caller_holds_a_limit", [False, True])
def test_the_real_blas(threads, leaving, caller_holds_a_limit):
    libraries = ThreadpoolController().select(user_api="blas")
    with libraries.limit(limits=3) if caller_holds_a_limit else nullcontext():
        before, inside, between, after = overlap(threads, libraries, leaving)
    if not libraries.lib_controllers or {1} in before:
        pytest.skip("this BLAS has no threads to set")
    assert (inside, between[leaving[1]], after) == ([{1}, {1}], {1}, before)


class ProcessWide:
    filepath, num_threads = "process-wide", 4

    def set_num_threads(self, count):
        self.num_threads = count


class ForEachThread(threading.local, ProcessWide):
    filepath = "for each thread"


@pytest.mark.parametrize("leaving", [(0, 1), (1, 0)])
def test_each_thread_gets_its_own_count_back(threads, leaving):
    libraries = SimpleNamespace(lib_controllers=[ProcessWide(), own := ForEachThread()])
    for index, on in enumerate(threads):
        on(own.set_num_threads, 6 + index)
    before, inside, between, after = overlap(threads, libraries, leaving)
    assert (before, inside, after) == ([{4, 6}, {4, 7}], [{1}, {1}], before)
    assert [between[index] for index in leaving] == [{1, 6 + leaving[0]}, {1}]


def test_a_count_that_the_caller_sets_meanwhile_stays():
    with one_blas_thread(SimpleNamespace(lib_controllers=[library := ProcessWide()])):
        library.set_num_threads(2)
    assert library.num_threads == 2
