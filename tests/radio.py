"""A scene, and the ways in which a user runs the engine on it."""

import re
import threading
import time
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
from benchmarks.scenes import Scene, Sender, line
from gnuradio import blocks, gr
from gnuradio.pmpssm import adaptive_beamformer

import pmpssm
from flowgraphs import collect, items, run

__all__ = ["MODES", "Radio", "Sender", "in_chunks"]

MODES = ["offline", "live"]
LIVE_CHUNK = 4096


def in_chunks(engine, samples, cuts=()):
    pieces = [engine.process(each) for each in np.split(samples, sorted(cuts), axis=1)]
    return np.concatenate((*pieces, engine.flush()), axis=-1)


def wait_until_idle(threads):
    """Until the `threads` sleep, so that load on the machine cannot make a live fit late."""

    def progress():
        tasks = [Path(f"/proc/self/task/{each.native_id}/stat") for each in threads]
        clocks = [time.pthread_getcpuclockid(each.ident) for each in threads]
        is_asleep = all(each.read_text().rpartition(") ")[2][0] == "S" for each in tasks)
        return is_asleep and [time.clock_gettime(each) for each in clocks]

    before = None
    while (now := progress()) is False or now != before:
        before = now
        time.sleep(0.001)


class Radio(Scene):
    """`positions` may be the size of a line. The judges begin half-way, unless they are told."""

    def __init__(self, positions, *senders, **options):
        super().__init__(
            line(positions) if np.isscalar(positions) else positions, *senders, **options
        )
        self.array = pmpssm.Array(self.positions)

    def beam(self, look=10, sector=8, mode="offline", samples=None, changes=None, **options):
        """The output of an `Engine`. It stays in `engine`, and what it warned of in `warnings`.

        `changes` maps a sample's number to the controls that are set just before it comes. Live,
        the samples come in chunks, as from a radio that leaves time for each fit.
        """
        samples, changes = self.samples if samples is None else samples, changes or {}
        self.engine = pmpssm.Engine(
            self.array, look, sector, mode=mode, max_update_rate=0, **options
        )
        length, pieces, older = samples.shape[1], [], set(threading.enumerate())
        cuts = sorted({*range(0, length, LIVE_CHUNK if mode == "live" else length), *changes})
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for start, stop in pairwise((*cuts, length)):
                if start in changes:
                    self.engine.control(**changes[start])
                pieces.append(self.engine.process(samples[:, start:stop]))
                if mode == "live":
                    wait_until_idle(set(threading.enumerate()) - older)
            pieces.append(self.engine.flush())
        self.warnings = [str(each.message) for each in caught]
        return np.concatenate(pieces, axis=-1)

    def through_block(self, mode="offline", outputs=1, tags=(), weights_stream=False, **options):
        """The output of the block, which stays in `block`. It has a stream for each channel."""
        flowgraph, size = gr.top_block(), len(self.samples)
        self.block = block = adaptive_beamformer(size, mode=mode, **options)
        for port, channel in enumerate(self.samples):
            flowgraph.connect(
                blocks.vector_source_c(channel.tolist(), tags=list(tags)), (block, port)
            )
        sinks = [collect(flowgraph, (block, port)) for port in range(outputs)]
        if weights_stream:
            collect(flowgraph, (block, outputs), size)
        run(flowgraph)
        return np.squeeze([items(each) for each in sinks])

    def plain(self, look=10):
        """Delay and sum."""
        return self.array.steering(look).conj() @ self.samples / len(self.samples)

    def status(self, beam=0):
        return self.engine.status(beam)

    def says(self, words):
        """Whether a fault in the last status has these `words`, a regular expression."""
        return any(re.search(words, each) for each in self.status()["faults"])

    def sinr_db(self, output, index=0, start=None, *args, **how):
        return super().sinr_db(output, index, self._from(start), *args, **how)

    def loss_db(self, output, index=0, start=None, *args, **how):
        return super().loss_db(output, index, self._from(start), *args, **how)

    def gains(self, output, index=0, piece=1024):
        """The complex gain of sender `index` in each `piece` of the output."""
        output, sent = (each.reshape(-1, piece) for each in (output, self.sent[index]))
        return np.sum(output * sent.conj(), 1) / np.sum(np.abs(sent) ** 2, 1).clip(1e-9)

    def _from(self, start):
        return self.length // 2 if start is None else start
