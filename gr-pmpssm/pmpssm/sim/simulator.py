"""The samples of a simulated array."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..stats.calibration.equaliser import channel_filters
from .air import FIRST_SOURCE, MAX_ECHO_DELAY, NOISE, Air
from .emitters import Emitters
from .truth import Truth
from .waveforms import BLOCK, Waveform, carrier

__all__ = ["Emitters", "Simulator", "Truth"]

STEP = 32  # samples for which a moving or fading source stands still


class Simulator:
    """An endless stream of snapshots. A `seed` gives the same ones however they are read."""

    def __init__(self, emitters: Emitters, seed: int = 0) -> None:
        self.air = Air(emitters, seed)
        self._start = self._used = 0  # the present block's first sample, and how many are read
        self._block: tuple[np.ndarray, np.ndarray] | None = None
        self.rewind()

    @property
    def position(self) -> int:
        """The number of the next sample."""
        return self._start + self._used

    @property
    def truth(self) -> Truth:
        """As Air.truth, at the next sample."""
        return self.air.truth(self.position)

    def rewind(self) -> None:
        """Go back to the first sample, with the emitters as they are now."""
        self._noise_rng = self.air.rng(NOISE)
        self._tapes: dict[Waveform, _Tape] = {}
        self._begin_block(0)
        self._hear(Air(self.air.emitters, self.air.seed))

    def change(self, emitters: Emitters) -> None:
        """Hear other `emitters`, on as many elements, from the next sample on."""
        self._hear(self.air.changed(emitters, self.position))

    def read(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The next snapshots as (count, M), and the signal's own waveform; both complex64."""
        samples = np.empty((count, self.air.emitters.array.num_elements), np.complex64)
        reference = np.empty(count, np.complex64)
        done = 0
        while done < count:
            if self._used == BLOCK:
                self._begin_block(self._start + BLOCK)
            if self._block is None:
                self._block = self._receive()
            part = slice(self._used, min(BLOCK, self._used + count - done))
            into = slice(done, done + part.stop - part.start)
            samples[into], reference[into] = (each[part] for each in self._block)
            self._used, done = part.stop, into.stop
        return samples, reference

    def _hear(self, air: Air) -> None:
        self.air = air
        self._tapes = {
            source.waveform: self._tapes.get(source.waveform)
            or _Tape(source.waveform, air.rng(FIRST_SOURCE + k))
            for k, source in enumerate(air.sources)
        }
        self._direct = [air.direct(k, np.zeros(1)) for k in range(len(air.sources))]
        self._margin = 0  # samples on each side of a block that the channels' filters take in
        if air.delays.any():
            taps = channel_filters(np.append(air.delays, 0))  # the last is the reference's
            self._margin = taps.shape[1] // 2
            size = fft.next_fast_len(BLOCK + 2 * self._margin)
            self._filters = fft.fft(taps, size).astype(np.complex64)
        self._block = None

    def _begin_block(self, start: int) -> None:
        """Whole blocks make the samples independent of the reads' sizes."""
        shape = (BLOCK, 2 * self.air.emitters.array.num_elements)
        values = self._noise_rng.standard_normal(shape, np.float32) * np.float32(np.sqrt(0.5))
        self._noise = values.view(np.complex64)
        self._start, self._used, self._block = start, 0, None
        for tape in self._tapes.values():
            tape.advance()

    def _receive(self) -> tuple[np.ndarray, np.ndarray]:
        air, margin = self.air, self._margin
        samples = self._noise.T.copy()
        if margin:
            arrivals = np.zeros(self._filters.shape, np.complex64)
            span = arrivals[:, : BLOCK + 2 * margin]
            span[-1] = self._add_arrivals(span[:-1])
            delayed = fft.ifft(fft.fft(arrivals) * self._filters)[:, 2 * margin :][:, :BLOCK]
            samples += delayed[:-1]
            reference = delayed[-1]
        else:
            reference = self._add_arrivals(samples)
        if air.image.any():
            samples += air.image.astype(np.complex64)[:, None] * samples.conj()
        if air.dc.any():
            samples += air.dc.astype(np.complex64)[:, None]
        return samples.T, reference

    def _add_arrivals(self, antennas: np.ndarray) -> np.ndarray:
        """Add each path over the block and its margins, and return what the wanted ones sent."""
        first, count = self._start - self._margin, antennas.shape[1]
        waves = [
            self._sent(k, first - MAX_ECHO_DELAY, count + MAX_ECHO_DELAY)
            for k in range(len(self.air.sources))
        ]
        for k, wave in enumerate(waves):
            direct = self._direct[k].astype(np.complex64)
            if not self.air.sources[k].is_still:
                steps = np.arange(first // STEP, (first + count) // STEP + 1) * STEP + STEP / 2
                direct = self.air.direct(k, steps).astype(np.complex64).repeat(STEP, axis=1)
                direct = direct[:, first % STEP :][:, :count]
            antennas += direct * wave[MAX_ECHO_DELAY:]
            vectors, delays = self.air.echoes[k]
            for delay in np.unique(delays):
                vector = vectors[:, delays == delay].sum(1, keepdims=True).astype(np.complex64)
                antennas += vector * wave[MAX_ECHO_DELAY - delay :][:count]
        return np.sum([waves[k][MAX_ECHO_DELAY:] for k in self.air.wanted], axis=0)

    def _sent(self, index: int, first: int, count: int) -> np.ndarray:
        """What a source sends from sample `first` on, which is within a block of this one."""
        source, preamble = self.air.sources[index], self.air.emitters.preamble_samples
        wave = self._tapes[source.waveform].samples[first - self._start + BLOCK :][:count].copy()
        samples = np.arange(first, first + count)
        if source.is_wanted and len(preamble):
            places = (samples - source.onset) % source.period
            due = places < len(preamble)
            wave[due] = preamble[places[due]]
        if source.centre:
            wave *= carrier(source.centre, first, count).astype(np.complex64)
        if source.pulse < source.period:
            wave *= source.is_on(samples)
        return wave


class _Tape:
    """Three blocks of a waveform: the last, the present and the next. It begins with silence."""

    def __init__(self, waveform: Waveform, rng: np.random.Generator) -> None:
        self._blocks = waveform.blocks(rng)
        self.samples = np.zeros(3 * BLOCK, np.complex64)
        self.advance()
        self.advance()

    def advance(self) -> None:
        self.samples[:-BLOCK] = self.samples[BLOCK:]
        self.samples[-BLOCK:] = next(self._blocks)
