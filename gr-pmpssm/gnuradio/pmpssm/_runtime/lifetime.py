"""Keeps a Python block alive for as long as the scheduler may call it, and no longer."""

from __future__ import annotations

import weakref
from contextlib import suppress
from typing import Any

from gnuradio import gr

from .shortcuts import connecting

MessageEdge = tuple[Any, str, Any, str]
"""Sender, its port, receiver, its port."""

_kept_for_good: list[object] = []


def keep_alive(block: object) -> None:
    """Tie `block` to the flowgraph or hierarchical block that is connecting it.

    GNU Radio calls into a Python block without owning it (its issue 8137). Keeping every block
    for good would also keep its buffers, so that is left for when the flowgraph is not known.
    """
    owner, kept = connecting(), _kept_for_good
    # A user's own hierarchical block may itself be dropped while it runs.
    if isinstance(owner, gr.top_block) or getattr(type(owner), "is_kept_alive", False):
        if isinstance(owner, gr.top_block) and "_pmpssm_blocks" not in vars(owner):
            weakref.finalize(owner, _halt, owner.to_top_block())
        kept = vars(owner).setdefault("_pmpssm_blocks", [])
    if owner is not block and block not in kept:
        kept.append(block)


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


def _halt(flowgraph: Any) -> None:
    """A flowgraph that still runs when it is dropped, or when Python exits, would crash or hang."""
    gr.top_block_stop_unlocked(flowgraph)
    gr.top_block_wait_unlocked(flowgraph)
