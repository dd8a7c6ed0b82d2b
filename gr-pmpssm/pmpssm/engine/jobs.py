"""Work that the stream need not wait for."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from .numerics import numerics
from .worker import Worker

Job = Callable[[], Callable[[], object]]
"""It changes nothing, and returns what takes up its result in the stream's thread."""


class Jobs:
    """One at a time: on the `worker`, or with None at once."""

    def __init__(self, worker: Worker | None, when_done: Callable[[], object]) -> None:
        self._worker, self._when_done = worker, when_done
        self._answer: Callable[[], object] | None = None
        self._is_waiting = False

    @property
    def is_live(self) -> bool:
        return self._worker is not None

    @property
    def is_free(self) -> bool:
        return not self._worker or (self._worker.ready and not self._is_waiting)

    def start(self, job: Job) -> None:
        if self._worker:
            self._is_waiting = True
            self._worker.offer(partial(self._work, job))
        else:
            job()()

    def take_up(self) -> None:
        """The result, if there is one. What the job raised is raised here."""
        if answer := self._answer:
            self._answer, self._is_waiting = None, False
            answer()

    def cancel(self) -> None:
        """The worker has stopped, and dropped what it had not begun."""
        self._is_waiting = False

    def _work(self, job: Job) -> None:
        try:
            with numerics():
                self._answer = job()
        except Exception as error:
            self._answer = partial(_raise, error)
        self._when_done()


def _raise(error: Exception) -> None:
    raise error
