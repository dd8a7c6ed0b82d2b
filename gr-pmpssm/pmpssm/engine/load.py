"""Keeps a live stream in real time when it is too fast to fit every window."""

from __future__ import annotations

import time

# Shares of the time that the engine may take. A stream that falls a little behind comes in larger
# chunks, which cost less. So the second holds once its buffers are full, and the third if they stay
# so after it has been swamped. Even flat out, the scheduler and the worker take up to a third.
SATURATED, OVERLOADED, CATCHING_UP = 0.97, 0.6, 0.3
REST_WORTH = 4  # the most debt that a second of rest pays off
SECONDS, SAMPLES = 0.5, 1 << 18  # that it may fall behind, whichever is less
MOST_THINNING = 16
RECOVERY_SECONDS = 0.25  # of keeping up, after which the thinning is halved


class Load:
    """A leaky bucket of the time that the engine takes over its share."""

    def __init__(self) -> None:
        self.thinning = 1
        """n: a window is n times as long, and every n-th snapshot is learnt from."""
        self.is_swamped = False
        """Whether some samples must also leave unseen."""
        self._is_first = True
        self._debt = self._samples = 0.0
        """In seconds, and the samples since it arose. Until there is thinning they count by how
        fast it grew, so that a slight debt may last."""
        self._ended = self._changed = time.monotonic()

    def note(self, began: float, samples: int, sample_rate: float | None, is_behind: bool) -> None:
        """The work on so many `samples` began at this `time.monotonic()`, and has just ended."""
        # The wait for a receiver to start is no rest, unless it may have gathered a burst.
        last = began if sample_rate and self._is_first else self._ended
        self._ended, self._is_first = time.monotonic(), False
        is_catching_up = is_behind and self.thinning == MOST_THINNING
        share = CATCHING_UP if is_catching_up else OVERLOADED if is_behind else SATURATED
        # Samples that come faster than their own rate, as from a file, can wait.
        elapsed = max(self._ended - last, samples / (sample_rate or 1e12))
        busy = self._ended - began
        step = max((busy - share * elapsed) / (1 - share), REST_WORTH * (busy - elapsed))
        if sample_rate and not is_catching_up:  # however busy, it is no later than its samples show
            step = min(step, self._ended - last - samples / sample_rate)
        # A receiver that pauses delivers in bursts, so a long rest is a credit. Short ones do not
        # add up, or a calm time would delay the answer to an overload.
        self._debt = min(max(self._debt + step, min(self._debt, step, 0), -SECONDS), SECONDS)
        late = samples * (min(3 * step / elapsed, 1) if self.thinning == 1 else 1)
        self._samples = max(self._samples + late, 0) * (self._debt > 0)
        # With no rate known it may be a file or a burst, which deserve more patience.
        owed = self._debt * sample_rate if sample_rate else self._samples / 4
        self.is_swamped = self._debt == SECONDS or owed > SAMPLES * (not is_catching_up)
        if self.is_swamped:
            self.thinning, self._changed = MOST_THINNING, self._ended
        elif self._ended > self._changed + RECOVERY_SECONDS:
            self.thinning, self._changed = max(self.thinning // 2, 1), self._ended
