"""A jammed scene, and each way to wire a beamformer to it."""

import time

import numpy as np
from benchmarks.scenes import Antennas, gaussian, line, weights_loss_db
from gnuradio import blocks, gr, pmpssm

from flowgraphs import Listener, Sender, collect, feed, items, run, wait_until

OFFLINE = ["offline", "offline-vector", "offline-chain"]
LIVE = ["live", "live-vector", "live-chain"]


def plane_wave(size, angle, spacing=0.5):
    return Antennas(line(size, spacing)).wave(angle)


class Jammed:
    """A signal near 10 degrees and one jammer, on a line, in unit noise."""

    def __init__(self, size=6, angle=12, jammer=-35, snr_db=10, inr_db=30, spacing=0.5):
        self.signal = plane_wave(size, angle, spacing) * 10 ** (snr_db / 20)
        self.jammer = plane_wave(size, jammer, spacing) * 10 ** (inr_db / 20)
        self.unwanted = np.outer(self.jammer, self.jammer.conj()) + np.eye(size)

    def samples(self, count, seed=0):
        rng = np.random.default_rng(seed)
        waves = gaussian(rng, count, 2) @ np.array([self.signal, self.jammer])
        return (waves + gaussian(rng, count, len(self.signal))).astype(np.complex64)

    def loss_db(self, weights):
        """How far (M,) or (N, M) `weights` fall short of the best SINR."""
        return weights_loss_db(weights, self.signal, self.unwanted)


def first_column(problem):
    """A quick method whose weights betray the window that they came from."""
    return problem.covariance[:, 0] / problem.covariance[0, 0]


def first_column_output(samples, snapshots):
    """What the whole windows give, each under its own `first_column`."""
    whole = len(samples) - len(samples) % snapshots
    windows = samples[:whole].reshape(-1, snapshots, samples.shape[1]).astype(complex)
    columns = np.einsum("nkm,nk->nm", windows, windows[:, :, 0].conj())
    return np.einsum("nkm,nm->nk", windows, (columns / columns[:, :1]).conj()).ravel()


class Player(gr.sync_block):
    """Plays `samples` round and round at a gentle pace. They may be replaced meanwhile."""

    def __init__(self, samples):
        super().__init__("player", None, [(np.complex64, samples.shape[1])])
        self.samples, self.tags = samples, []

    def work(self, inputs, outputs):
        time.sleep(0.002)
        first, count = self.nitems_written(0), min(len(outputs[0]), 512)
        while self.tags:
            made = self.tags.pop()
            self.add_item_tag(0, first + made.offset, made.key, made.value)
        outputs[0][:count] = self.samples.take(range(first, first + count), 0, mode="wrap")
        return count


class Beam:
    """A flowgraph around a beamformer in one of the forms of OFFLINE and LIVE.

    Few users connect the weights stream, which keeps a beam to one band: a test asks for it.
    """

    def __init__(self, form, size=6, snapshots=256, weights_stream=False, **settings):
        self.flowgraph, self.size = gr.top_block(), size
        mode = form.split("-")[0]
        settings = {"look": 10, "sector": 5, "snapshots": snapshots, "mode": mode, **settings}
        if form.endswith("chain"):
            self.updater = pmpssm.weight_update(size, **settings)
            self.block = pmpssm.beamformer(size, snapshots, mode=mode)
            self._entries = [pmpssm.covariance(size, snapshots), self.block]
            self.flowgraph.connect(self._entries[0], self.updater)
            if mode == "live":
                self.flowgraph.msg_connect(self.updater, "weights", self.block, "weights")
            else:
                self.flowgraph.connect(self.updater, (self.block, 1))
        else:
            vector = form.endswith("vector")
            self.block = self.updater = pmpssm.adaptive_beamformer(size, vector=vector, **settings)
            self._entries = [self.block]
            if not vector:  # this also puts a copy of each tag on every stream
                self._entries = [blocks.vector_to_streams(gr.sizeof_gr_complex, size)]
                for port in range(size):
                    self.flowgraph.connect((self._entries[0], port), (self.block, port))
        self.sink = collect(self.flowgraph, self.block)
        if weights_stream:
            self._weight_sink = collect(self.flowgraph, (self.block, 1), size)
        self.statuses = Listener(self.flowgraph, self.updater, "status")

    def hear(self, source):
        for entry in self._entries:
            self.flowgraph.connect(source, entry)
        return self

    def run(self, samples, tags=(), most_items=None):
        self.hear(feed(self.flowgraph, samples, tags, most_items=most_items))
        run(self.flowgraph)
        return self

    def play(self, samples):
        """Wire an endless `player` and a `control` sender. Returns the flowgraph, not started."""
        self.player = Player(samples)
        self.control = Sender(self.flowgraph, self.updater, "control")
        return self.hear(self.player).flowgraph

    def wait_for_updates(self, count=3):
        goal = len(self.statuses) + count
        wait_until(lambda: len(self.statuses) >= goal)

    def wait_for_samples(self, count=4096):
        goal = self.sink.nitems_read(0) + count
        wait_until(lambda: self.sink.nitems_read(0) >= goal)

    def wait_for_null(self, scene, loss_db=1):
        wait_until(lambda: scene.loss_db(self.block.weights()) < loss_db)

    @property
    def output(self):
        return items(self.sink)

    @property
    def weights(self):
        """Those of each window, (N, M)."""
        return items(self._weight_sink, self.size)
