"""What the two beamformers share: samples in, beams and their weights out."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from .block import (
    WORK_CALLED_PRODUCE,
    WORK_DONE,
    WORK_SECONDS,
    Block,
    Buffers,
    HierBlock,
    chunk_items,
    vector_of,
)
from .ending import Ending
from .tags import Tag, read_tags, write_tags


def output_types(num_elements: int, beams: int = 1) -> list[Any]:
    """The beams, and then each one's weights at the end of each whole window."""
    return [*[np.complex64] * beams, *[vector_of(num_elements)] * beams]


class Combiner(Block):
    """May hold samples back. Each leaves at its own offset with its tags, and none is lost.

    They are held here and not in the scheduler's buffers, so any K works with any of those.
    A subclass writes `combine` and `finish`, and calls `note_weights`.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[Any],
        num_elements: int,
        snapshots: int,
        most_held: int,
        beams: int = 1,
        more_inputs: Sequence[Any] = (),
        is_offline: bool = False,
    ) -> None:
        super().__init__(name, [*inputs, *more_inputs], output_types(num_elements, beams), beams)
        self.num_elements, self.snapshots, self.beams = num_elements, snapshots, beams
        self._ports, self._ending = len(inputs), Ending(np.dtype(inputs[0]).itemsize)
        self.polls = True
        chunk = chunk_items(num_elements)
        # Behind a slow sink a control's effect waits for all that the buffers hold.
        longest_call = 2 * chunk if is_offline else chunk
        # A branch that meets the beam again waits for it in the input's buffer.
        self.request_input_buffers(chunk, max(longest_call, most_held))
        for port in range(2 * beams):  # a call gets no more room than the fullest output has
            self.request_output_buffer(port, longest_call)

    def connect_inside(self, hier: HierBlock) -> None:
        """Wire this block to the stream ports of `hier`."""
        hier.connect_core(len([*self.in_sig()]), 2 * self.beams)
        self._ending.watch(hier, range(self._ports))

    def combine(self, inputs: Buffers, tags: list[Tag], output: np.ndarray) -> int:
        """Take all of `inputs`, and return how many samples went to `output`, (beams, n)."""
        raise NotImplementedError

    def finish(self) -> np.ndarray | None:
        """The beams of the samples that are held; None if that must wait."""
        raise NotImplementedError

    def most_samples(self) -> int:
        """That `combine` can take now."""
        return self._budget

    def note_weights(self, start: int, stop: int, weights: Any) -> None:
        """Samples `start` to `stop` go out under `weights(beam)`."""
        if self.has_weights_output and (count := stop // self.snapshots - start // self.snapshots):
            self._weights += [[weights(beam) for beam in range(self.beams)]] * count

    def begin_count(self) -> None:
        self.taken = self.made = 0
        """How many samples have come in, and how many of them are combined."""
        self.has_weights_output = False
        self._unsent = np.empty((self.beams, 0), np.complex64)
        self._weights: list[list[np.ndarray]] = []
        self._budget = 4 * min(self.snapshots, 1024)
        self._ending.reopen()

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        waiting, room = min(map(len, inputs[: self._ports])), len(outputs[0])
        self.has_weights_output = len(outputs) > self.beams
        has_ended = not waiting and self._ending.has_ended()
        if not self._unsent.size and not self._weights:
            if waiting:
                self._take(inputs[: self._ports], outputs, waiting)
            elif has_ended and self.made == self.taken:
                return WORK_DONE
            elif has_ended and (rest := self.finish()) is not None:
                self._unsent, self.made = rest, self.taken
        if self._unsent.size:
            for port, beam in enumerate(self._unsent[:, :room]):
                outputs[port][: len(beam)] = beam
                self.produce(port, len(beam))
            self._unsent = self._unsent[:, room:]
        if self._weights:
            items, self._weights = np.array(self._weights[:room]), self._weights[room:]
            for port in range(self.beams, len(outputs)):
                outputs[port][: len(items)] = items[:, port - self.beams]
                self.produce(port, len(items))
        self.is_busy = bool(self._unsent.size or self._weights)
        return WORK_CALLED_PRODUCE

    def _take(self, inputs: Buffers, outputs: Buffers, waiting: int) -> None:
        held, room, began = self.taken - self.made, len(outputs[0]), time.monotonic()
        count = min(waiting, self.most_samples(), room - held if room > 2 * held else room)
        if not count:
            return
        tags = read_tags(self, len(inputs), 0, count)
        for port in range(self.beams if tags else 0):
            write_tags(self, tags, held, port)
        is_direct = self.beams == 1 and held + count <= room
        output = (
            outputs[0][None] if is_direct else np.empty((self.beams, held + count), np.complex64)
        )
        made = self.combine([each[:count] for each in inputs], tags, output)
        self.taken, self.made = self.taken + count, self.made + made
        for port in range(len(inputs)):
            self.consume(port, count)
        if is_direct:
            self.produce(0, made)
        else:
            self._unsent = output[:, :made]
        if time.monotonic() - began > WORK_SECONDS:
            self._budget = max(count // 2, min(self.snapshots, 1024))
        elif count == self._budget:
            self._budget *= 2
