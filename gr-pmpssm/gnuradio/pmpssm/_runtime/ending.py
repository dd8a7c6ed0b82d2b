"""Lets a Python block see that its input has ended, so that it can send what it holds back."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pmt
from gnuradio import blocks, gr

PORT, STORE, SYSTEM_PORT = map(pmt.intern, ("ended", "store", "system"))


class Ending:
    """A stock sink beside some of a block's inputs. It copies nothing.

    The scheduler ends a block that waits on a finished input without a last call, and Python
    cannot ask a buffer whether it is finished. So the block polls. The sink ends with the input,
    and the scheduler then tells its message listener, which can be asked.
    """

    def __init__(self, item_size: int) -> None:
        self._sink: Any = blocks.null_sink(item_size)
        self._sink.message_port_register_out(PORT)
        self._listener: Any = blocks.message_debug()
        self._was_done = self._is_wired = False

    def watch(self, hier: gr.hier_block2, ports: Iterable[int]) -> None:
        """Wire it to these input `ports` of `hier`."""
        for index, port in enumerate(ports):
            hier.connect((hier, port), (self._sink, index))
        hier.msg_connect(self._sink, PORT, self._listener, STORE)

    def has_ended(self) -> bool:
        """Whether this call to work was shown all that is left. Call it at most once in each."""
        # The scheduler counted the items before this call, so only the next count is final.
        was_done, self._was_done = self._was_done, self._is_wired and self._listener.finished()
        return was_done and self._was_done

    def reopen(self) -> None:
        """Call it whenever the flowgraph starts."""
        self._was_done = False
        self._is_wired = not pmt.is_null(self._sink.message_subscribers(PORT))
        for _ in range(self._listener.nmsgs(SYSTEM_PORT)):  # an end that stop() overtook
            self._listener.delete_head_nowait(SYSTEM_PORT)
