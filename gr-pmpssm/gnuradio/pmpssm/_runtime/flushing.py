"""A block that sees the end of its input, and is still a plain block to its users."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .block import Block, HierBlock
from .ending import Ending
from .shortcuts import may_be_connecting


class FlushingBlock(Block):
    """Flowgraphs connect to a hierarchical block around it, which holds its Ending.

    Were it that block itself, `_post`, `nitems_read` and the like would not reach it.
    """

    def enclose(
        self, ports: Sequence[Any], message_inputs: Iterable[str], message_outputs: Iterable[str]
    ) -> None:
        """Call it last in the constructor. `ports` are both the inputs and the outputs."""
        self._shell = shell = HierBlock(self, ports, ports)
        shell.connect_core(len(ports), len(ports))
        self._ending = Ending(np.dtype(ports[0]).itemsize)
        self._ending.watch(shell, range(len(ports)))
        for name in message_inputs:
            shell.expose_message_input(name)
        for name in message_outputs:
            shell.expose_message_output(name)

    def has_ended(self) -> bool:
        """As Ending.has_ended. Work is called on an empty input only while the block `polls`."""
        return self._ending.has_ended()

    def begin_count(self) -> None:
        self._ending.reopen()

    def to_basic_block(self) -> Any:
        own = super().to_basic_block()
        return self._shell.to_basic_block() if may_be_connecting() else own
