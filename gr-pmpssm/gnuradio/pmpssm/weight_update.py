"""From covariance matrices to weights."""

from __future__ import annotations

import time
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmpssm._base import checks
from pmpssm.engine.breaks import Breaks
from pmpssm.engine.worker import DEFAULT_UPDATE_RATE
from pmpssm.methods import DEFAULT_METHOD, MethodFunction
from pmpssm.stats.windows import Window

from ._runtime.block import WORK_SECONDS, Block, Buffers, vector_of
from ._runtime.tags import (
    SNAPSHOTS_KEY,
    Tag,
    check_window,
    note_breaks,
    read_tags,
    tag_values,
    write_tags,
)
from ._runtime.updates import Controls, Updates, engine_from

NOT_FINITE = "the covariance holds NaN or Inf; the last weights are kept"


class weight_update(Controls, Block):
    """M*M column-major covariance items -> M weights, with the adaptive beamformer's parameters.

    mode: "offline" gives one stream item of weights per item. "live" has no stream output: it
        takes the newest item, skips the rest, and never holds up its input.
    Both send messages on `weights` and `status`, and take them on `control`.
    """

    def __init__(
        self,
        num_elements: int,
        spacing: float = 0.5,
        look: float = 0.0,
        sector: float = 5.0,
        snapshots: int = 1024,
        *,
        mode: str = "offline",
        geometry: str = "ula",
        radius: float | None = None,
        positions: ArrayLike | None = None,
        frequency: float | None = None,
        method: str | MethodFunction = DEFAULT_METHOD,
        interferers: Iterable[tuple[float, float]] | None = None,
        solver: str = "newton",
        max_update_rate: float = DEFAULT_UPDATE_RATE,
        hold: bool = False,
        bypass: bool = False,
        columns: int | None = None,
        elevation: float = 0.0,
        frequency_offset: float | None = None,
    ) -> None:
        checks.number("look", look)
        engine = engine_from({**locals(), "learn": False, "bands": 1})
        size, live = len(engine.weights()), mode == "live"
        outputs = [] if live else [vector_of(size)]
        Block.__init__(self, "weight_update", [vector_of(size**2)], outputs, len(outputs))
        self._size, self._snapshots, self._live = size, int(snapshots), live
        self._updates = Updates(self, engine)
        self._solver, self._worker = engine.stream.windowwise, engine.stream.worker

    def begin_stream(self) -> None:
        self._updates.adapter.restart()

    def begin_count(self) -> None:
        self._position = 0
        self._breaks = Breaks(lambda causes: None)  # the covariance block has said it

    def start(self) -> bool:
        super().start()
        self._updates.publish_weights()
        if self._live:
            self._worker.start()
        return True

    def stop(self) -> bool:
        self._worker.stop()
        return super().stop()

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        items = inputs[0]
        check_window(self, 0, self._snapshots)
        count = self._take_newest(items) if self._live else self._take_each(items, outputs)
        self._position += count
        self.consume(0, count)
        return count

    def _take_each(self, items: np.ndarray, outputs: Buffers) -> int:
        deadline = time.monotonic() + WORK_SECONDS
        for index in range(min(map(len, (items, *outputs)))):
            tags = read_tags(self, 1, index, index + 1)
            self._follow_breaks(tags, index + 1)
            self._solver.update(*self._window(items, index, tags), self._updates.adapter.epoch)
            if outputs:
                outputs[0][index] = self.weights()
                write_tags(self, (tag for tag in tags if str(tag.key) != SNAPSHOTS_KEY))
            if time.monotonic() > deadline:
                break
        return index + 1

    def _take_newest(self, items: np.ndarray) -> int:
        tags = read_tags(self, 1, 0, len(items))
        self._follow_breaks(tags, len(items))
        window, offset = self._window(items, len(items) - 1, tags)
        weights = self.weights()
        self._solver.watch(float(np.vdot(weights, window.covariance @ weights).real))
        self._worker.offer(
            partial(self._solver.update, window, offset, self._updates.adapter.epoch)
        )
        return len(items)

    def _follow_breaks(self, tags: list[Tag], end: int) -> None:
        note_breaks(self._breaks, tags, self._position)
        if found := self._breaks.before(self._position + end):
            self._updates.adapter.follow(found)

    def _window(self, items: np.ndarray, index: int, tags: list[Tag]) -> tuple[Window, int]:
        """A copy of item `index`, and the offset of its first sample."""
        matrix = items[index].reshape(self._size, self._size).T.astype(complex)
        offset = (self._position + index) * self._snapshots
        if not np.isfinite(matrix).all():
            return Window(np.zeros_like(matrix), 0, (NOT_FINITE,)), offset
        told: Any = tag_values(tags, [SNAPSHOTS_KEY]).get(index, {}).get(SNAPSHOTS_KEY)
        usable = isinstance(told, int) and told >= 0
        return Window(matrix, told if usable else self._snapshots), offset
