"""The limit on BLAS's threads, entered by two threads that do not leave in order."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from threadpoolctl import threadpool_limits

from pmpssm._base import blas_threads


class OnOpenMP(threading.local):
    """As threadpoolctl shows OpenMP: each thread has a count of its own."""

    count = 3

    def get_num_threads(self):
        return self.count

    def set_num_threads(self, count):
        self.count = count


@pytest.mark.parametrize("build", ["installed", "openmp"])
def test_each_has_one_thread_while_inside_and_the_usual_count_after(build, monkeypatch):
    libraries = [OnOpenMP()] if build == "openmp" else blas_threads.blas_libraries()
    libraries = [each for each in libraries if getattr(each, "threading_layer", "") != "disabled"]
    monkeypatch.setattr(blas_threads, "blas_libraries", lambda: libraries)
    first, second = ExitStack(), ExitStack()

    def counts():
        return {each.get_num_threads() for each in libraries}

    with threadpool_limits(3), ThreadPoolExecutor(1) as pool:

        def other(function, *arguments):
            return pool.submit(function, *arguments).result()

        usual = counts(), other(counts)
        first.enter_context(blas_threads.single_thread())
        other(second.enter_context, blas_threads.single_thread())
        assert counts() == other(counts) == {1}
        first.close()
        assert other(counts) == {1}
        other(second.close)
        assert (counts(), other(counts)) == usual and usual[0] == {3}
        with threadpool_limits(2):  # the other thread lives, and has not kept the say
            assert build == "openmp" or counts() == {2}
