"""Keeps BLAS to one thread while our small matrices are worked on, and no longer.

BLAS's own threads spin while they wait, and so take the cores from the flowgraph's threads.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, which may be another than NumPy's)

_lock = threading.Lock()
_users = 0
_shared_counts: dict[Any, int] = {}


@cache
def blas_libraries() -> list[Any]:
    """threadpoolctl's handles; none without that package. The first call takes milliseconds."""
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return []
    controller = ThreadpoolController()
    libraries = controller.select(user_api="blas").lib_controllers
    by_own_call = [each for each in libraries if _threading_layer(each) != "openmp"]
    if by_own_call == libraries:
        return libraries
    # Such a build obeys OpenMP's count, and its own calls show one thread's count to all.
    return by_own_call + controller.select(user_api="openmp").lib_controllers


@contextmanager
def single_thread() -> Iterator[None]:
    """Any number of threads may be inside at once.

    A build on pthreads has one count for the process, which the last thread out restores. A build
    on OpenMP has one for each thread, which that thread restores.
    """
    global _users
    own_counts: dict[Any, int] = {}
    with _lock:
        for library in blas_libraries():
            if (count := library.get_num_threads() or 1) > 1:
                is_shared = _threading_layer(library) == "pthreads"
                (_shared_counts if is_shared else own_counts)[library] = count
                _set_count(library, 1)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            while own_counts:
                _set_count(*own_counts.popitem())
            while _shared_counts and not _users:
                _set_count(*_shared_counts.popitem())


def _threading_layer(library: Any) -> str | None:
    return getattr(library, "threading_layer", None)


def _set_count(library: Any, count: int) -> None:
    # Newer threadpoolctl obeys only the first thread that called it, until that is cleared.
    clear = getattr(library, "clear_controlling_thread", lambda force: None)
    clear(force=True)
    library.set_num_threads(count)
    clear(force=True)
