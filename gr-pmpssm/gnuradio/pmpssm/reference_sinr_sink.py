"""The SINR measured against a known waveform."""

from __future__ import annotations

import numpy as np

from pmpssm._base import checks
from pmpssm.sim.sinr import SIDE_TAPS, reference_sinr_db
from pmpssm.stats.windower import Windower

from ._runtime.block import Buffers
from ._runtime.sinr_sink import WINDOWS_PER_CALL, SinrSink

MAX_SPREAD = 128
UNMEASURED = "a window of the beam or the reference is silent or not finite, and is left out"


class reference_sinr_sink(SinrSink):
    """The SINR in dB of each window of `snapshots`, whatever the signal's gain and phase.

    Inputs: the beam, and the waveform that was sent. Output, optional: the SINR as floats.

    max_delay: the most samples by which the beam may lag the reference. Above 0 the delay is
        found in each window, with its fraction of a sample.
    spread: the samples to either side over which echoes, channel delays or a beam in bands may
        have spread the signal. All that such a filter makes of the reference counts as signal.
    """

    def __init__(self, snapshots: int = 1024, *, max_delay: int = 0, spread: int = 0) -> None:
        max_delay = checks.whole_number("max_delay", max_delay, 0, checks.MAX_SNAPSHOTS)
        spread = checks.whole_number("spread", spread, 0, MAX_SPREAD)
        spread = max(spread, SIDE_TAPS if max_delay else 0)
        least = 8 * spread + 8 if spread else 4  # more than the taps that are fitted
        snapshots = checks.whole_number("snapshots", snapshots, least, checks.MAX_SNAPSHOTS)
        super().__init__("reference_sinr_sink", [np.complex64] * 2, 1)
        self._snapshots, self._max_delay, self._spread = snapshots, max_delay, spread
        self._windower = Windower(snapshots, 2)
        # The reference waits for the beam, which may be a whole window behind.
        self.request_input_buffers(checks.MAX_SNAPSHOTS)

    def begin_count(self) -> None:
        super().begin_count()
        self._windower.clear()
        self._reference: np.ndarray = np.zeros(self._max_delay, np.complex64)

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        room = min([WINDOWS_PER_CALL, *map(len, outputs)])
        count = min(room * self._snapshots - self._windower.held, *map(len, inputs))
        pairs = np.column_stack([each[:count] for each in inputs])
        made = 0
        while len(pairs):
            windows, used = self._windower.take(pairs)
            pairs = pairs[used:]
            for beam, reference in windows.transpose(0, 2, 1):
                earlier = self._reference[len(self._reference) - self._max_delay :]
                self._reference = np.append(earlier, reference)
                sinr_db = reference_sinr_db(beam, self._reference, self._max_delay, self._spread)
                if not np.isnan(sinr_db):
                    self._record([sinr_db], outputs, made)
                    made += 1
                elif reference.any() or not self._kept[0]:  # else the signal only pauses
                    self.report((UNMEASURED,))
        self.consume_each(count)
        return made
