"""What the two SINR sinks share."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from .block import Block, Buffers

KEPT_WINDOWS = 100_000
WINDOWS_PER_CALL = 256


class SinrSink(Block):
    """Keeps `figures` values in dB per window, and has an optional float output for each."""

    def __init__(self, name: str, inputs: Sequence[Any], figures: int) -> None:
        super().__init__(name, inputs, [np.float32] * figures, optional_outputs=figures)
        self._kept = [deque[float](maxlen=KEPT_WINDOWS) for _ in range(figures)]

    def sinr_db(self) -> np.ndarray:
        """The output SINR of each window since start() or unlock(), up to the newest 100,000."""
        return self._values(0)

    def begin_count(self) -> None:
        for values in self._kept:
            values.clear()

    def _values(self, figure: int) -> np.ndarray:
        return np.array(self._kept[figure].copy())

    def _record(self, figures: Sequence[float], outputs: Buffers, index: int) -> None:
        for values, value in zip(self._kept, figures, strict=True):
            values.append(value)
        for output, value in zip(outputs, figures, strict=False):
            output[index] = value
