"""Applies weights that come from elsewhere."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmpssm._base import checks
from pmpssm.engine.combine import Combination, first_element
from pmpssm.engine.settings import MODES
from pmpssm.stats.windower import Windower
from pmpssm.stats.windows import NOT_FINITE

from ._runtime.block import Buffers, HierBlock, vector_of
from ._runtime.combiner import Combiner, output_types
from ._runtime.ending import Ending
from ._runtime.messages import weights_in
from ._runtime.tags import Tag, check_window

NAME = "beamformer"
LAST_WINDOW_SECONDS = 0.5  # a weights stream from a socket never says that it has ended
PATIENCE_SECONDS = 5.0
STALLED = (
    "a window has waited for seconds for its weights; check that they are sent, and that snapshots "
    "is the same here as on the covariance block"
)


class beamformer(HierBlock):
    """y = w^H x.

    Inputs: vectors of M samples, and the weights. With `mode` "offline" those are a second stream,
    one item of M per window of `snapshots`; with "live" they are messages on `weights`.
    Outputs: the beam; optionally the M weights used, per window.

    weights: used until the first arrive. By default they pass element 0 alone.
    """

    def __init__(
        self,
        num_elements: int,
        snapshots: int = 1024,
        *,
        mode: str = "offline",
        weights: ArrayLike | None = None,
    ) -> None:
        size, snapshots = checks.num_elements(num_elements), checks.snapshots(snapshots)
        live = checks.choice("mode", mode, MODES) == "live"
        first = first_element(size) if weights is None else _checked_weights(weights, size)
        core = (_Live if live else _Offline)(first, snapshots)
        super().__init__(core, [vector_of(size)] * (1 if live else 2), output_types(size))
        core.connect_inside(self)
        if live:
            self.expose_message_input("weights")

    def weights(self) -> np.ndarray:
        """The weights in use, (M,)."""
        return self._core.weights.copy()


class _Weighing(Combiner):
    weights: np.ndarray

    def _weigh(self, samples: np.ndarray, start: int, output: np.ndarray) -> None:
        """The beam of (n, M) `samples`, the first of which is sample `start`, into `output`."""
        weights, output = self.weights, output[:, : len(samples)]
        if Combination.of(weights[None]).apply(samples.T, output):
            self.report((NOT_FINITE,))
        self.note_weights(start, start + len(samples), lambda beam: weights)


class _Live(_Weighing):
    def __init__(self, weights: np.ndarray, snapshots: int) -> None:
        super().__init__(NAME, [vector_of(len(weights))], len(weights), snapshots, 0)
        self.weights = weights
        self.add_message_input("weights", self._take_weights)

    def combine(self, inputs: Buffers, tags: list[Tag], output: np.ndarray) -> int:
        self._weigh(inputs[0], self.made, output)
        return len(inputs[0])

    def _take_weights(self, message: Any) -> None:
        self.weights = _checked_weights(weights_in(message), self.num_elements)


class _Offline(_Weighing):
    """Once the weights stream has ended, its last item serves for all that is left."""

    def __init__(self, weights: np.ndarray, snapshots: int) -> None:
        ports = [vector_of(len(weights))]
        super().__init__(NAME, ports, len(weights), snapshots, snapshots, more_inputs=ports)
        self.weights = self._first_weights = weights
        self._windower = Windower(snapshots, len(weights))
        self._weights_ending = Ending(ports[0].itemsize)

    def connect_inside(self, hier: HierBlock) -> None:
        super().connect_inside(hier)
        self._weights_ending.watch(hier, [1])

    def begin_stream(self) -> None:
        self.weights = self._first_weights

    def begin_count(self) -> None:
        super().begin_count()
        self._windower.clear()
        self._weights_ending.reopen()
        self._lacking_since: float | None = None

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        self._waiting, self._weights_ended = inputs[1], self._weights_ending.has_ended()
        check_window(self, 1, self.snapshots)
        if len(inputs[0]) and not self.most_samples() and self._lacked_for() > PATIENCE_SECONDS:
            self.report((STALLED,))
        result = super().process(inputs, outputs)
        self.consume(1, len(inputs[1]) - len(self._waiting))
        return result

    def most_samples(self) -> int:
        """All but the last sample of the first window that has no weights yet."""
        covered = (len(self._waiting) + 1) * self.snapshots - 1 - self._windower.held
        return min(super().most_samples(), np.inf if self._weights_ended else covered)  # type: ignore[return-value]

    def combine(self, inputs: Buffers, tags: list[Tag], output: np.ndarray) -> int:
        samples, made = inputs[0], 0
        while len(samples):
            windows, used = self._windower.take(samples)
            samples = samples[used:]
            for window in windows:
                self._weigh_next(window, self.made + made, output[:, made:])
                made += len(window)
        return made

    def finish(self) -> np.ndarray | None:
        if not (
            len(self._waiting) or self._weights_ended or self._lacked_for() > LAST_WINDOW_SECONDS
        ):
            return None
        output = np.empty((1, self._windower.held), np.complex64)
        self._weigh_next(self._windower.rest(), self.made, output)
        return output

    def _lacked_for(self) -> float:
        self._lacking_since = self._lacking_since or time.monotonic()
        return time.monotonic() - self._lacking_since

    def _weigh_next(self, samples: np.ndarray, start: int, output: np.ndarray) -> None:
        if len(self._waiting):
            weights, self._waiting, self._lacking_since = self._waiting[0], self._waiting[1:], None
            if np.isfinite(weights).all():
                self.weights = weights.astype(complex)
            else:
                self.report(("the weights hold NaN or Inf; the last weights are kept",))
        self._weigh(samples, start, output)


def _checked_weights(values: Any, size: int) -> np.ndarray:
    try:
        weights = np.array(values, complex)
    except (TypeError, ValueError):
        weights = np.empty(0, complex)
    if weights.shape != (size,) or not np.isfinite(weights).all():
        raise ValueError(f"weights is {values!r}; it must be {size} finite complex numbers")
    return weights
