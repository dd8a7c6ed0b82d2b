"""Makes the scheduler call a Python block seldom, and with many items.

A call into Python costs more than the beamforming of a receiver's packet does.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from pmpssm._base import checks

from .shortcuts import QuickDispatch

LONGEST_NAP_SECONDS = 0.010
SHORTEST_NAP_SECONDS = 0.00005
PACE_SECONDS = 0.05

Buffers = Sequence[np.ndarray]


class BatchingBlock(QuickDispatch):
    """A block that can work on any number of items, as long as each input has one."""

    def __init__(self, name: str, inputs: Sequence[Any], outputs: gr.py_io_signature) -> None:
        super().__init__(name, list(inputs), outputs)
        self.polls = False
        """Whether work is called also while an input is empty, between naps."""
        self.is_busy = False
        """Whether it has work to do without input."""
        self.is_behind = False
        """Whether the input's buffers are filling up, and not for lack of room downstream."""
        self.has_new_buffers = False
        """Whether the last start was not that of unlock(), as far as a connected output shows."""
        self.most_output: int | None = None
        """The most items that a call may write, if the user has said."""
        self._input_chunk = self._input_room = 1
        self._outputs = outputs.gr_io_signature().max_streams()
        self._enlarged_ports: set[int] = set()
        self._may_nap = self._naps_if_few = False

    def request_input_buffers(self, items: int, least: int = 0) -> None:
        """Have the blocks upstream allocate room for twice `items`, and let some gather there.

        There is room for twice `least` too. Under lock() the buffers exist, and stay as they are.
        """
        self._input_chunk, self._input_room = items, max(items, least)
        # Buffers are sized for the reader's decimation, so we claim one until they exist.
        self.set_relative_rate(1, self._input_room)

    def request_output_buffer(self, port: int, items: int) -> None:
        """Allocate room for twice `items`."""
        self.set_min_output_buffer(port, 2 * items)
        self._enlarged_ports.add(port)

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        """As on any block. It overrides `request_output_buffer`."""
        *port, items = port_and_items
        for each in port or range(self._outputs) if items > 0 else ():
            self.gateway.set_max_output_buffer(each, items)
            self._enlarged_ports.discard(each)

    def set_max_noutput_items(self, items: int) -> None:
        """As on any block. It is kept here, since `start` reads GNU Radio's own."""
        self.most_output = checks.whole_number("items", items, 1)

    def unset_max_noutput_items(self) -> None:
        self.most_output = None

    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        # GNU Radio sets this with each new output buffer, and unlock() makes none.
        self.has_new_buffers = self.is_set_max_noutput_items()
        self.gateway.unset_max_noutput_items()
        for port in self._enlarged_ports:
            # GNU Radio may keep a buffer's size as a maximum, and with one ignores the minimum.
            self.gateway.set_max_output_buffer(port, -1)
        self._most_seen, self._most_room, self._last_nap = 0, 0, (-1, 0.0)
        self._pace = time.monotonic(), 0, 0.0
        return super().start()

    def stop(self) -> bool:
        self.set_relative_rate(1, self._input_room)
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The scheduler asks some sixteen times before it waits on an empty input, and wakes for
        # each channel's packet. One nap in work serves for all that; only then do we wait.
        self._naps_if_few = self._may_nap
        return [0 if self._may_nap or self.polls else 1] * ninputs

    def naps(self, inputs: Buffers, outputs: Buffers) -> bool:
        """Sleep if few items wait or fit, and say so. The call to work must then return 0."""
        waiting, room = (min(map(len, each), default=0) for each in (inputs, outputs))
        self._most_room = max(self._most_room, room)
        # With no reader holding it up, a call gets half the buffer, or an item less.
        self.is_behind = waiting > self._input_chunk // 2 and room >= self._most_room - 1
        if self._most_room > self._input_chunk // 2:  # a smaller buffer would run dry in a nap
            waiting = min(waiting, room)
        if self.is_behind:  # the recent rate was ours, and more may be queued
            self._pace = time.monotonic(), self.nitems_read(0), 0.0
        may_nap, self._naps_if_few = self._naps_if_few, False
        seconds = self._nap_seconds() if may_nap else 0.0
        self._most_seen = max(self._most_seen, waiting)
        enough = max(min(self._input_chunk / 4, self._most_seen / 2), 1)
        naps = may_nap and waiting < enough and not self.is_busy
        self._may_nap = self._input_chunk > 1 and not naps
        if naps:
            # After a burst the recent rate says nothing of the wait for the next.
            is_idle = (place := self.nitems_read(0) + waiting) == self._last_nap[0]
            seconds = min(max(seconds, 2 * self._last_nap[1] * is_idle), LONGEST_NAP_SECONDS)
            self._last_nap = place, seconds
            time.sleep(seconds)
        return naps

    def _nap_seconds(self) -> float:
        """How long the stream, at its recent rate, takes to fill a quarter of a buffer; or to
        bring half the most that has waited, since a branch with small buffers may allow no more."""
        now, (then, read_then, seconds) = time.monotonic(), self._pace
        if now - then > PACE_SECONDS:  # a shorter look would take each hiccup for a slow stream
            read = self.nitems_read(0)
            items = min(self._input_chunk, self._most_seen) / 2
            seconds = (now - then) / max(read - read_then, 1) * items
            self._pace = now, read, seconds
        return min(max(seconds, SHORTEST_NAP_SECONDS), LONGEST_NAP_SECONDS)
