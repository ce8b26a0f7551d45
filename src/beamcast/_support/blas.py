"""Holds BLAS to one thread. Its own threads slow our many small products tenfold once a core is busy."""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from threadpoolctl import LibController, ThreadpoolController


@functools.cache
def _libraries(with_scipy: bool) -> "ThreadpoolController":
    """Find the BLAS libraries. That takes milliseconds, so it is done again only once SciPy has brought its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _set_threads(library: "LibController", count: int) -> None:
    """Set a library's count from whichever thread this is.

    From version 3.8, threadpoolctl lets the first thread that sets OpenBLAS's count control it, and silently ignores
    all others. The last solve to finish may be on any thread, so that control is neither respected nor kept.
    """
    free = getattr(library, "clear_controlling_thread", lambda force: None)
    free(force=True)
    library.set_num_threads(count)
    free(force=True)


class _OneThread:
    """Holds BLAS to one thread. Where one count serves the process, the last solve to finish puts it back.

    Others, such as OpenMP, have a count for each thread, which only that thread can put back.
    """

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0
        self._left_to_last: dict[str, tuple[LibController, int]] = {}
        self._process_wide: dict[str, bool] = {}

    @contextmanager
    def __call__(self, libraries: "ThreadpoolController | None" = None) -> Iterator[None]:
        libraries = libraries or _libraries("scipy.linalg" in sys.modules)
        with self._lock:
            lowered = [(each, count) for each in libraries.lib_controllers if (count := each.num_threads or 1) > 1]
            self._holders += 1
        try:
            with self._lock:
                for library, _ in lowered:
                    _set_threads(library, 1)
            yield
        finally:
            with self._lock:
                self._holders -= 1
                self._put_back(lowered)

    def _put_back(self, lowered: "list[tuple[LibController, int]]") -> None:
        """Restore the counts. One that is no longer 1 was set by the caller in the meantime, and stays."""
        if not self._holders:
            lowered, self._left_to_last = [*self._left_to_last.values(), *lowered], {}
        for library, count in [(library, count) for library, count in lowered if library.num_threads == 1]:
            if self._holders and self._is_process_wide(library, count):
                self._left_to_last[library.filepath] = library, count
            else:
                _set_threads(library, count)

    def _is_process_wide(self, library: "LibController", count: int) -> bool:
        """Find by trying, once, whether a count is shared: that depends on the build and on threadpoolctl's version."""

        def set_from_another_thread(count: int) -> None:
            (thread := threading.Thread(target=_set_threads, args=(library, count))).start()
            thread.join()

        if library.filepath not in self._process_wide:
            set_from_another_thread(count)
            self._process_wide[library.filepath] = library.num_threads != 1
            set_from_another_thread(1)
        return self._process_wide[library.filepath]


one_blas_thread = _OneThread()
