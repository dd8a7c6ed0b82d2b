"""All that goes beyond GNU Radio's public calls. The blocks work without any of the three.

Buffers: GNU Radio's dispatcher defines a class for each port in each call to work. Ours saves 10 to
27 % of the adaptive beamformer's thread.

Thread state: Python forgets a block's thread after each call, and maps memory for it anew. Keeping
it from start() to stop() saves about a tenth.

The stack: no call names a block's flowgraph, so the stack is read to see whose connect() is under
way. Without that, blocks are kept for good: 18 MB for each five-channel flowgraph that has run.
"""

from __future__ import annotations

import ctypes
import inspect
import threading
from collections.abc import Sequence
from functools import cache
from itertools import repeat
from types import SimpleNamespace
from typing import Any

import numpy as np
from gnuradio import blocks, gr

_AnyBuffer: Any = ctypes.c_char * (2**31 - 1)  # only the items asked for are ever touched


class QuickDispatch(gr.basic_block):
    """Leaves buffers that it cannot read to GNU Radio's own dispatcher."""

    _kept_thread: tuple[int, int] | None = None
    """Its identity, and the token that lets its state go."""

    def start(self) -> bool:
        # GNU Radio calls start() and stop() in the block's own thread.
        if not self._kept_thread and hasattr(ctypes, "pythonapi"):
            self._kept_thread = threading.get_ident(), ctypes.pythonapi.PyGILState_Ensure()
        return True

    def stop(self) -> bool:
        kept, self._kept_thread = self._kept_thread, None
        if kept and kept[0] == threading.get_ident():
            ctypes.pythonapi.PyGILState_Release(kept[1])
        return True

    def handle_general_work(
        self, room: int, counts: Sequence[int], input_buffers: Any, output_buffers: Any
    ) -> int:
        try:
            inputs = list(map(_items, input_buffers, self.in_sig(), counts))
            outputs = list(map(_items, output_buffers, self.out_sig(), repeat(room)))
        except (AttributeError, TypeError, ValueError):
            return super().handle_general_work(room, counts, input_buffers, output_buffers)
        return self.general_work(inputs, outputs)


def _items(capsule: object, item_type: np.dtype, count: int) -> np.ndarray:
    address = _capsule_reader()(capsule, None)
    return np.frombuffer(_AnyBuffer.from_address(address), item_type, count)


@cache
def _capsule_reader() -> Any:
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return prototype(("PyCapsule_GetPointer", ctypes.pythonapi))


def connecting() -> Any:
    """Whose connect() or msg_connect() is under way, if anyone's."""
    owner, frame = None, inspect.currentframe()
    while frame and owner is None:
        if frame.f_globals.get("__name__") == gr.hier_block2.__module__:
            owner = frame.f_locals.get("self")
        frame = frame.f_back
    return owner


def may_be_connecting() -> bool:
    """False only if no connect() or msg_connect() is under way."""
    return connecting() is not None or not _sees_connections()


@cache
def _sees_connections() -> bool:
    owners, flowgraph = [], gr.top_block()

    def to_basic_block() -> Any:
        owners.append(connecting())
        return blocks.message_debug().to_basic_block()

    flowgraph.connect(SimpleNamespace(to_basic_block=to_basic_block))
    return flowgraph in owners
