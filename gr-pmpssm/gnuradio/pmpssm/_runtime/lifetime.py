"""Keeps a Python block alive for as long as the scheduler may call it, and no longer.

GNU Radio calls into a Python block without owning it, and has no call that names a block's
flowgraph. So this file, alone in the module, reads the stack to see whose connect() is under way.
Where that fails, blocks are kept for good: they work alike, but their buffers are never freed.
"""

from __future__ import annotations

import inspect
import weakref
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any

from gnuradio import blocks, gr

MessageEdge = tuple[Any, str, Any, str]
"""Sender, its port, receiver, its port."""

_kept_for_good: list[object] = []


def keep_alive(block: object) -> None:
    """Tie `block` to the flowgraph that is connecting it."""
    owner, kept = _connecting(), _kept_for_good
    if isinstance(owner, gr.top_block):  # a hierarchical block may itself be dropped while it runs
        if "_pmpssm_blocks" not in vars(owner):
            weakref.finalize(owner, _halt, owner.to_top_block())
        kept = vars(owner).setdefault("_pmpssm_blocks", [])
    if block not in kept:
        kept.append(block)


def may_be_connecting() -> bool:
    """False only if no connect() or msg_connect() is under way."""
    return _connecting() is not None or not _sees_connections()


def take_apart_when_dropped(hier: gr.hier_block2, edges: list[MessageEdge]) -> None:
    """In C++, `hier` owns itself through the `edges` to its own message ports.

    Its buffers would stay for good, and Linux allows only some thousands of them.
    """
    weakref.finalize(hier, _take_apart, hier.to_hier_block2(), edges).atexit = False


def _take_apart(hier: Any, edges: list[MessageEdge]) -> None:
    for edge in edges:
        with suppress(RuntimeError):  # raised for an inner edge, after it has been removed
            hier.primitive_msg_disconnect(*edge)
    hier.disconnect_all()


def _connecting() -> Any:
    """Whose connect() or msg_connect() is under way, if anyone's."""
    owner, frame = None, inspect.currentframe()
    while frame and owner is None:
        if frame.f_globals.get("__name__") == gr.hier_block2.__module__:
            owner = frame.f_locals.get("self")
        frame = frame.f_back
    return owner


@cache
def _sees_connections() -> bool:
    owners, flowgraph = [], gr.top_block()

    def to_basic_block() -> Any:
        owners.append(_connecting())
        return blocks.message_debug().to_basic_block()

    flowgraph.connect(SimpleNamespace(to_basic_block=to_basic_block))
    return flowgraph in owners


def _halt(flowgraph: Any) -> None:
    """A flowgraph that still runs when it is dropped, or when Python exits, would crash or hang."""
    gr.top_block_stop_unlocked(flowgraph)
    gr.top_block_wait_unlocked(flowgraph)
