"""The SINR that the weights truly give on a simulated array."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np
import pmt

from pmpssm._base import checks
from pmpssm.sim.sinr import Beam, TruthLog
from pmpssm.stats.windower import Windower

from ._runtime.block import Buffers, vector_of
from ._runtime.messages import from_message, truth_in
from ._runtime.sinr_sink import WINDOWS_PER_CALL, SinrSink
from ._runtime.tags import check_window

NO_TRUTH = "weights arrive but no truth; connect the array source's truth port to this block"
NO_STATUS = "the beam arrived but no weights; connect the beamformer's status port to this block"


class true_sinr_sink(SinrSink):
    """Output, optimal and input SINR in dB for each window of `snapshots`.

    Inputs: one item of M weights per window; the array source's messages on `truth`.
    Outputs, all optional: the three figures as float streams, in that order.

    from_status: the input is the beam, and the weights come from the beamformer's messages on
        `status`. That judges a beam in bands or on a wanted channel too.

    A window in which the signal is off throughout is left out.
    """

    def __init__(
        self, num_elements: int, snapshots: int = 1024, *, from_status: bool = False
    ) -> None:
        size, snapshots = checks.num_elements(num_elements), checks.snapshots(snapshots)
        from_status = checks.switch("from_status", from_status)
        super().__init__("true_sinr_sink", [np.complex64 if from_status else vector_of(size)], 3)
        self._size, self._snapshots, self._from_status = size, snapshots, from_status
        self.add_message_input("truth", lambda message: self._truth.add(*truth_in(message, size)))
        if from_status:
            self.add_message_input("status", self._note_weights)

    def optimal_sinr_db(self) -> np.ndarray:
        """As `sinr_db`, for the best weights there are."""
        return self._values(1)

    def input_sinr_db(self) -> np.ndarray:
        """As `sinr_db`, at the elements."""
        return self._values(2)

    def begin_count(self) -> None:
        super().begin_count()
        self._beams: list[Beam] = []
        self._truth, self._windower = TruthLog(), Windower(self._snapshots, 1)
        self._coming: deque[Beam] = deque()
        self._position = 0

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        # Messages are sent before their samples, so each is either known or in the queue.
        ports = ("truth", "status") if self._from_status else ("truth",)
        if any(self.nmsgs(pmt.intern(port)) for port in ports):
            return 0
        room = min([WINDOWS_PER_CALL, *map(len, outputs)])
        if self._from_status:
            beams, used = self._windower.take(inputs[0][:, None], room)
            means = beams.mean((1, 2)).tolist()
        else:
            check_window(self, 0, self._snapshots)
            used = min(len(inputs[0]), room)
            means = [None] * used
        made = 0
        for index, mean in enumerate(means):
            start, self._position = self._position, self._position + self._snapshots
            in_use = self._beams_in_use() if self._from_status else inputs[0][index].astype(complex)
            if not self._truth:
                self.report((NO_TRUTH,))
            elif len(in_use):
                figures = self._truth.sinrs_db(in_use, start, self._position, mean)
                if figures is not None:
                    self._record(figures.tolist(), outputs, made)
                    made += 1
        self.consume(0, used)
        return made

    def stop(self) -> bool:
        if self._from_status and self._position and not self._beams:
            self.report((NO_STATUS,))
        return super().stop()

    def _beams_in_use(self) -> list[Beam]:
        """Those of the window that has just ended."""
        self._beams = self._beams[-1:]
        while self._coming and self._coming[0].offset < self._position:
            self._beams.append(self._coming.popleft())
        return self._beams

    def _note_weights(self, message: Any) -> None:
        status = from_message(message)
        if not status.get("beam"):  # of several beams, the first is judged
            self._coming.append(Beam.of(status, self._size))
