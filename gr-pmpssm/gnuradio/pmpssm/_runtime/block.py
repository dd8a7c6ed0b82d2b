"""Base classes that make a Python block safe to run."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from pmpssm._base import checks
from pmpssm._base.blas_threads import single_thread
from pmpssm._base.faults import FaultLog

from .batching import BatchingBlock, Buffers
from .lifetime import MessageEdge, keep_alive, take_apart_when_dropped

WORK_DONE = -1  # GNU Radio's own constants do not pass through its Python gateway
WORK_CALLED_PRODUCE = -2
WORK_SECONDS = 0.02  # a longer call to work would delay stop() and the messages


def vector_of(length: int) -> np.dtype:
    """The item type of a port that carries `length` complex64 values."""
    return np.dtype((np.complex64, (length,)))


def channel_types(num_elements: int, vector: bool) -> list[Any]:
    """The ports of an array: one of vectors, or one stream per element."""
    if checks.switch("vector", vector):
        return [vector_of(num_elements)]
    return [np.complex64] * num_elements


def chunk_items(num_elements: int) -> int:
    """How many snapshots a call to work should get, for Python's overhead not to count."""
    return min(65536, 524_288 // num_elements)


class Block(BatchingBlock):
    """Survives a dropped reference, logs each fault once, and ends its stream on a bug.

    A subclass writes `process` in place of `general_work`, and passes tags on itself.
    The last `optional_outputs` of the outputs may be left unconnected.
    """

    def __init__(
        self, name: str, inputs: Sequence[Any], outputs: Sequence[Any], optional_outputs: int = 0
    ) -> None:
        signature = gr.py_io_signature(len(outputs) - optional_outputs, len(outputs), outputs)
        super().__init__(name, inputs, signature)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._logger = gr.logger(name)
        self._log_lock = threading.Lock()
        self._faults, self._refusals = FaultLog(self._logger.warn), FaultLog(self._logger.warn)
        self._running = self._has_run = False

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        """As `general_work`."""
        raise NotImplementedError

    def begin_stream(self) -> None:
        """Called when the flowgraph starts, and not after unlock().

        A block with no stream output connected cannot tell those apart, and is called once only.
        """

    def begin_count(self) -> None:
        """Called after `begin_stream`, and also after unlock(), which empties every buffer.

        Items then count from 0 again, so blocks that start their windows anew stay in step.
        """

    def report(self, causes: Iterable[str]) -> None:
        """Warn of each cause, once while it lasts."""
        with self._log_lock:
            self._faults.report(causes)

    def refuse(self, what: str, error: Exception) -> None:
        """Warn that `what` is ignored. A flood of these cannot hide the faults."""
        with self._log_lock:
            self._refusals.report((f"{what} is ignored: {error}"[:400],))

    @contextmanager
    def refusing(self, what: str) -> Iterator[None]:
        """Turn a ValueError into a warning that `what` is ignored."""
        try:
            yield
        except ValueError as error:
            self.refuse(what, error)

    def log_exception(self, error: Exception) -> None:
        self._logger.error("".join(traceback.format_exception(error)))

    def add_message_input(self, port: str, handler: Callable[[Any], object]) -> None:
        """`handler` takes each PMT. If it raises, the message is logged and ignored."""

        def guarded(message: Any) -> None:
            try:
                handler(message)
            except Exception as error:
                self.refuse(f"a message on port {port}", error)

        guarded.__name__ = f"_on_{port}"  # the gateway looks a handler up by its name
        setattr(self, guarded.__name__, guarded)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), guarded)

    def add_message_output(self, port: str) -> None:
        self.message_port_register_out(pmt.intern(port))

    def has_listeners(self, port: str) -> bool:
        return self._running and not pmt.is_null(self.message_subscribers(pmt.intern(port)))

    def publish(self, port: str, message: Any) -> None:
        """Send a PMT, if someone listens."""
        if self.has_listeners(port):
            self.message_port_pub(pmt.intern(port), message)

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return super().to_basic_block()

    def start(self) -> bool:
        super().start()
        self._running = True
        if self.has_new_buffers or not self._has_run:
            self.begin_stream()
        self._has_run = True
        self.begin_count()
        return True

    def stop(self) -> bool:
        self._running = False
        return super().stop()

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        try:
            if self.naps(input_items, output_items):
                return 0
            outputs = [each[: self.most_output] for each in output_items]
            with single_thread():
                return self.process(input_items, outputs)
        except Exception as error:  # it would kill this thread alone, and run() would hang
            self.log_exception(error)
            return WORK_DONE


class HierBlock(gr.hier_block2):
    """The wiring around one Block, its `core`. Both survive a dropped reference."""

    is_kept_alive = True

    def __init__(self, core: Block, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        signatures = (gr.py_io_signature(len(each), len(each), each) for each in (inputs, outputs))
        super().__init__(core.name(), *(each.gr_io_signature() for each in signatures))
        self._core = core
        self._message_edges: list[MessageEdge] = []
        take_apart_when_dropped(self, self._message_edges)
        # GNU Radio's own recurse without end in a hierarchical block that has message ports.
        for name in ("set_processor_affinity", "unset_processor_affinity", "processor_affinity"):
            setattr(self, name, getattr(core, name))
        self.set_max_output_buffer = core.set_max_output_buffer

    def connect_core(self, inputs: int, outputs: int) -> None:
        """Wire so many of the core's stream ports to this block's own."""
        for port in range(inputs):
            self.connect((self, port), (self._core.gateway, port))
        for port in range(outputs):
            self.connect((self._core.gateway, port), (self, port))

    def expose_message_input(self, port: str) -> None:
        self.message_port_register_hier_in(port)
        self._join(self.to_hier_block2(), self._core.gateway, port)

    def expose_message_output(self, port: str) -> None:
        self.message_port_register_hier_out(port)
        self._join(self._core.gateway, self.to_hier_block2(), port)

    def _join(self, sender: Any, receiver: Any, port: str) -> None:
        self.msg_connect(sender, port, receiver, port)
        self._message_edges.append((sender, port, receiver, port))

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return self.to_hier_block2().to_basic_block()
