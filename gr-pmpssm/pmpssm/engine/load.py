"""Keeps a live stream in real time when it is too fast to fit every window."""

from __future__ import annotations

import time

SATURATED, OVERLOADED, RELAXED = 0.97, 0.8, 0.35  # shares of the time that the engine takes
MOST_THINNING = 16
# The load is measured over whichever is shorter. Both outlast a KrakenSDR's burst of samples.
SECONDS, SAMPLES = 0.5, 1 << 21


class Load:
    """`thinning` is n: a window is n times as long, and every n-th snapshot is learnt from."""

    def __init__(self) -> None:
        self.thinning = 1
        self._since: float | None = None
        self._busy, self._samples = 0.0, 0

    def note(self, began: float, samples: int, sample_rate: float | None) -> None:
        """The work on so many `samples` began at this `time.monotonic()`, and has just ended."""
        now, self._since = time.monotonic(), self._since or began
        self._busy, self._samples = self._busy + now - began, self._samples + samples
        if now - self._since > SECONDS or self._samples > SAMPLES:
            # Samples that come faster than their own rate, as from a file, can wait.
            load = self._busy / max(now - self._since, self._samples / (sample_rate or 1e99))
            # A slower stream that falls behind comes in larger chunks, which cost less.
            if load > (OVERLOADED if self._samples > SAMPLES else SATURATED):
                self.thinning = min(4 * self.thinning, MOST_THINNING)
            elif load < RELAXED:
                self.thinning = max(self.thinning // 2, 1)
            self._since, self._busy, self._samples = now, 0.0, 0
