"""The scenes that tests and benchmarks share, with their truth.

They are made from path lengths and delays, with none of the package's own code. Times are in
samples, frequencies in cycles a sample, lengths in wavelengths, angles in degrees from +y towards
+x, and levels in dB over the noise of one channel.

    scene = Scene(line(4), Sender(12, 10, "qpsk"), Sender(-35, 30, on=pulses(1 << 15, 4000, 0.2)))
    scene.loss_db(beamform(scene.samples, ...), start=16384)
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

Span = tuple[int, int]

FAR = 1e7  # wavelengths to a sender
REACH = 12  # samples to either side, of the filter that a beam may put on its signal
BINS = 256  # in each of which the best beam has weights of its own
CEILING_DB = 25.0  # no decoder gains from more SINR


def gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular, of unit power."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def line(size: int, spacing: float = 0.5) -> np.ndarray:
    return np.column_stack((spacing * np.arange(size), np.zeros(size)))


def circle(size: int, radius: float) -> np.ndarray:
    bearings = 2 * np.pi * np.arange(size) / size
    return radius * np.column_stack((np.sin(bearings), np.cos(bearings)))


def path_delays(positions: ArrayLike, angle: ArrayLike, elevation: float = 0.0) -> np.ndarray:
    """Carrier periods by which each element hears after the origin: (M,), or (M, N) for N."""
    points = np.asarray(positions, float)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    turn, rise = np.broadcast_arrays(np.radians(angle), np.radians(elevation))
    towards = np.stack((np.cos(rise) * np.sin(turn), np.cos(rise) * np.cos(turn), np.sin(rise)), -1)
    return (np.linalg.norm(FAR * towards[..., None, :] - points, axis=-1) - FAR).T


def delayed(samples: np.ndarray, delays: ArrayLike) -> np.ndarray:
    """(M, N) `samples` as if periodic, each channel so many samples late."""
    if not np.any(delays):
        return samples
    turns = np.exp(-2j * np.pi * np.reshape(delays, (-1, 1)) * fft.fftfreq(samples.shape[-1]))
    return fft.ifft(fft.fft(samples) * turns)


def waveform(kind: str, rng: np.random.Generator, length: int, width: float = 0.8) -> np.ndarray:
    """Noise, qpsk, fm, am, chirp or tone: of unit power, and about `width` of the rate wide."""
    frequencies, time = fft.fftfreq(length), np.arange(length)
    if kind == "noise":
        wave = fft.ifft(gaussian(rng, length) * (np.abs(frequencies) <= width / 2))
    elif kind == "qpsk":
        step = int(np.ceil(1.3 / width))
        symbols = (time % step == 0) * 1j ** rng.integers(4, size=length)
        edge = np.clip((np.abs(frequencies) * step - 0.35) / 0.3, 0, 1)
        wave = fft.ifft(fft.fft(symbols) * np.cos(np.pi / 2 * edge))
    elif kind == "fm":
        audio = waveform("noise", rng, length, width / 6).real
        wave = np.exp(2j * np.pi * np.cumsum(audio) * width / 5)
    elif kind == "am":
        wave = 1 + 0.4 * waveform("noise", rng, length, width).real + 0j
    elif kind == "chirp":
        wave = np.exp(2j * np.pi * np.cumsum(width * ((time / 1777 + rng.random()) % 1 - 0.5)))
    elif kind == "tone":
        wave = np.full(length, np.exp(2j * np.pi * rng.random()))
    else:
        raise ValueError(f"kind is {kind!r}; it must be noise, qpsk, fm, am, chirp or tone")
    return wave / np.sqrt(np.mean(np.abs(wave) ** 2))


def during(length: int, *spans: Span) -> np.ndarray:
    """A `Sender.on` that is 1 from each start up to its stop."""
    on = np.zeros(length)
    for start, stop in spans:
        on[start:stop] = 1
    return on


def pulses(length: int, period: int, duty: float, start: int = 0) -> np.ndarray:
    """A `Sender.on` that is 1 for the first `duty` of each period."""
    return ((np.arange(length) - start) % period < duty * period).astype(float)


def turns(
    rng: np.random.Generator, length: int, count: int, lasting: Span, pausing: Span = (0, 0)
) -> list[list[Span]]:
    """The spans of `count` senders who take turns, each after a pause. One sender makes bursts.

    `lasting` and `pausing` are the least and the most samples of a turn and of a pause.
    """
    spans: list[list[Span]] = [[] for _ in range(count)]
    stop = sender = 0
    while (start := stop + int(rng.integers(*pausing, endpoint=True))) + lasting[0] <= length:
        stop = min(start + int(rng.integers(*lasting, endpoint=True)), length)
        spans[sender].append((start, stop))
        sender = (sender + 1) % count
    return spans


class Echo(NamedTuple):
    angle: float
    gain: complex
    """Against the direct path."""
    delay: float


@dataclass
class Sender:
    angle: float
    level_db: float
    """While it is on."""
    kind: str = "noise"
    width: float = 0.8
    """The band in which it is judged, also where it brings its own `wave`."""
    centre: float = 0.0
    elevation: float = 0.0
    on: Any = 1.0
    """Its amplitude over time, (N,)."""
    sweep: float = 0.0
    """Degrees that it moves over the whole length."""
    echoes: Sequence[tuple[float, complex, float]] = ()
    """Each is an `Echo`."""
    wave: Any = None
    """(N,) samples to send in place of a `kind`. Where their power is 1 it has `level_db`."""
    fading: float = 0.0
    """The greatest Doppler shift of Rayleigh fading, which is independent on each antenna."""


class Antennas:
    """An array as it was built: each element off its place, with a gain and a phase of its own.

    `position` is the most that one is off along x; `gain_db` and `phase_deg` are deviations.
    """

    def __init__(
        self,
        positions: ArrayLike,
        seed: Any = 0,
        position: float = 0.0,
        gain_db: float = 0.0,
        phase_deg: float = 0.0,
    ) -> None:
        self.rng = rng = np.random.default_rng(seed)
        points = np.asarray(positions, float)
        size, axes = points.shape
        shifts = position * rng.uniform(-1, 1, (size, 1)) * np.array((1, 0, 0))
        self.positions = np.pad(points, ((0, 0), (0, 3 - axes))) + shifts
        self.gain_db = gain_db * rng.normal(size=size)
        self.phase = np.radians(phase_deg) * rng.normal(size=size)

    def wave(self, angle: ArrayLike, level_db: float = 0.0, elevation: float = 0.0) -> np.ndarray:
        """How a carrier arrives: (M,), or (M, N) for N angles."""
        phases = self.phase - 2 * np.pi * path_delays(self.positions, angle, elevation).T
        return (10 ** ((level_db + self.gain_db) / 20) * np.exp(1j * phases)).T


class Scene:
    """`senders` on an array at `positions`, over white noise of unit power.

    position, gain_db, phase_deg: the errors of its `Antennas`; 360 degrees leave no calibration.
    scatter: the deviation of each path's gain on each element, from things near the array.
    delays: samples by which each channel is late.
    rate_over_carrier: above 0, a wave takes time to cross the array.
    dc_db, image_db: each channel's DC offset over the noise, and its IQ image under the signal.
    """

    samples: np.ndarray
    """(M, N), complex64."""
    sent: list[np.ndarray]
    """Each sender's waveform, keyed and at its centre, (N,)."""
    signatures: list[np.ndarray]
    """Each sender's direct path, (M, 1); or (M, N) where it moves or fades."""
    arrivals: list[np.ndarray]
    """Each sender's part of the samples, (M, N)."""

    def __init__(
        self,
        positions: ArrayLike,
        *senders: Sender,
        length: int = 1 << 15,
        seed: Any = 0,
        position: float = 0.0,
        gain_db: float = 0.0,
        phase_deg: float = 0.0,
        scatter: float = 0.02,
        delays: ArrayLike = 0.0,
        rate_over_carrier: float = 0.0,
        dc_db: float | None = None,
        image_db: float | None = None,
    ) -> None:
        self.positions, self.senders, self.length = np.asarray(positions, float), senders, length
        self.antennas = Antennas(positions, seed, position, gain_db, phase_deg)
        self._scatter, self._delays, self._crossing = scatter, np.asarray(delays), rate_over_carrier
        rng, size = self.antennas.rng, len(self.positions)
        self.sent, self.signatures, self.arrivals = [], [], []
        for sender in senders:
            self._add(sender)

        def spurs(level_db: float | None) -> np.ndarray:
            amplitude = 0.0 if level_db is None else 10 ** (level_db / 20)
            return (amplitude * np.exp(2j * np.pi * rng.random((size, 1)))).astype(np.complex64)

        self.noise = gaussian(rng, size, length).astype(np.complex64)
        self.dc = spurs(dc_db)
        heard = sum(self.arrivals, np.zeros_like(self.noise))
        self.samples = heard + spurs(image_db) * heard.conj() + self.noise + self.dc

    def sinr_db(
        self,
        output: np.ndarray,
        index: int = 0,
        start: int = 0,
        stop: int | None = None,
        width: float | None = None,
    ) -> float:
        """What one short filter of sender `index`'s waveform explains of `output`, over the rest.

        It is taken from `start` to `stop`, within the sender's band or a `width` about its centre.
        A step in the beam's gain or phase counts as noise.
        """
        piece = output[start:stop]
        return self._sinr_db(piece * _taper(len(piece)), index, start, width)

    def best(
        self, index: int = 0, start: int = 0, stop: int | None = None, bins: int = BINS
    ) -> np.ndarray:
        """From `start` to `stop`, the output of MVDR on the truth in each of so many `bins`.

        It fades in and out over at most 256 samples.
        """
        length = len(self.sent[index][start:stop])
        heard, own, noise, sent = (
            (each[:, start:stop] - dc) * _taper(length)
            for each, dc in (
                (self.samples, self.dc),
                (self.arrivals[index], 0),
                (self.noise, 0),
                (self.sent[index][None], 0),
            )
        )
        frames = _Frames(min(bins, 1 << length.bit_length() - 1))
        others = frames.of(heard - own - noise)
        # The noise enters by its expectation, or the weights would fit this very draw of it.
        unwanted = others @ _adjoint(others) * frames.hop / length + np.eye(len(heard))
        steering = frames.of(own) @ _adjoint(frames.of(sent))
        steering /= np.linalg.norm(steering, axis=1, keepdims=True) + 1e-30
        weights = np.linalg.solve(unwanted, steering)
        weights /= _adjoint(steering) @ weights + 1e-30
        return frames.joined((_adjoint(weights) @ frames.of(heard))[:, 0])[:length]

    def best_db(
        self, index: int = 0, start: int = 0, stop: int | None = None, bins: int = BINS
    ) -> float:
        """The SINR of `best`."""
        return self._sinr_db(self.best(index, start, stop, bins), index, start)

    def loss_db(
        self,
        output: np.ndarray,
        index: int = 0,
        start: int = 0,
        stop: int | None = None,
        bins: int = BINS,
        ceiling_db: float = np.inf,
    ) -> float:
        """How far the SINR of `output` is short of the best, both counted up to `ceiling_db`."""
        best = min(self.best_db(index, start, stop, bins), ceiling_db)
        return best - min(self.sinr_db(output, index, start, stop), ceiling_db)

    def losses_db(
        self, output: np.ndarray, spans: Iterable[Span], index: int = 0, bins: int = BINS
    ) -> np.ndarray:
        """`loss_db` up to CEILING_DB in each span, against the best weights for that span."""
        return np.array([self.loss_db(output, index, *span, bins, CEILING_DB) for span in spans])

    def spans(self, index: int = 0, longest: int | None = None, start: int = 0) -> list[Span]:
        """When sender `index` is on, from `start`. Long turns are cut into equal pieces."""
        is_on = np.broadcast_to(self.senders[index].on, self.length) != 0
        is_on[:start] = False
        edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False)).reshape(-1, 2)
        pieces: list[Span] = []
        for first, last in edges:
            count = -((first - last) // (longest or self.length))
            cuts = np.linspace(first, last, count + 1).astype(int).tolist()
            pieces += pairwise(cuts)
        return pieces

    def maximum_ratio(self, index: int = 0) -> np.ndarray:
        """The output of maximum-ratio combining that knows the direct path at every sample."""
        signature = self.signatures[index]
        return np.sum(signature.conj() * self.samples, axis=0) / np.linalg.norm(signature, axis=0)

    def _add(self, sender: Sender) -> None:
        rng, time, wave = self.antennas.rng, np.arange(self.length), sender.wave
        if wave is None:
            wave = waveform(sender.kind, rng, self.length, sender.width)
        wave = wave * sender.on * np.exp(2j * np.pi * sender.centre * time)
        signature, arrival = self._path(sender, wave, Echo(sender.angle, 1, 0), sender.sweep)
        for echo in sender.echoes:
            arrival += self._path(sender, wave, Echo(*echo))[1]
        self.sent.append(wave)
        self.signatures.append(signature)
        self.arrivals.append(arrival.astype(np.complex64))

    def _path(
        self, sender: Sender, wave: np.ndarray, path: Echo, sweep: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its signature, and what arrives by it."""
        antennas, size, rng = self.antennas, len(self.positions), self.antennas.rng
        angles = path.angle + sweep * np.arange(self.length if sweep else 1) / self.length
        signature = path.gain * antennas.wave(angles, sender.level_db, sender.elevation)
        signature = signature * (1 + self._scatter * gaussian(rng, size, 1))
        if sender.fading:
            signature = signature * [
                _rayleigh(rng, self.length, sender.fading) for _ in range(size)
            ]
        crossing = self._crossing * path_delays(antennas.positions, path.angle, sender.elevation)
        return signature, delayed(signature * wave, path.delay + self._delays + crossing)

    def _sinr_db(
        self, tapered: np.ndarray, index: int, start: int, width: float | None = None
    ) -> float:
        sender, length = self.senders[index], len(tapered)
        offsets = (fft.fftfreq(length) - sender.centre + 0.5) % 1 - 0.5
        in_band = np.abs(offsets) <= (width or sender.width) / 2
        times = start + np.arange(length) + np.arange(-REACH, REACH + 1)[:, None]
        copies = fft.fft(self.sent[index].take(times, mode="wrap") * _taper(length))[:, in_band]
        heard = fft.fft(tapered)[in_band]
        gram = copies.conj() @ copies.T
        loaded = gram + 1e-9 * gram[REACH, REACH] * np.eye(len(gram))
        explained = np.linalg.solve(loaded, copies.conj() @ heard) @ copies
        powers = np.linalg.norm((explained, heard - explained), axis=1) ** 2
        return float(10 * np.log10(powers[0] / powers[1])) if powers[0] else -np.inf


def weights_loss_db(weights: ArrayLike, signature: np.ndarray, unwanted: np.ndarray) -> Any:
    """How far (M,) or (N, M) `weights` fall short of the best SINR against that covariance."""
    conjugates = np.asarray(weights, complex).conj()
    best = np.vdot(signature, np.linalg.solve(unwanted, signature)).real
    leaked = np.sum((conjugates @ unwanted) * conjugates.conj(), axis=-1).real
    return 10 * np.log10(best * leaked / np.abs(conjugates @ signature) ** 2)


class _Frames:
    """A short-time Fourier transform with half overlap, which keeps the power of white noise."""

    def __init__(self, bins: int) -> None:
        self.bins, self.hop = bins, max(bins // 2, 1)
        self.window = np.sin(np.pi * (np.arange(bins) + 0.5) / bins)

    def of(self, samples: np.ndarray) -> np.ndarray:
        """(M, N) to (bins, M, frames)."""
        padded = np.pad(samples, ((0, 0), (self.bins - self.hop, self.bins)))
        frames = np.lib.stride_tricks.sliding_window_view(padded, self.bins, 1)[:, :: self.hop]
        spectra = fft.fft(frames * self.window) / np.linalg.norm(self.window)
        return np.ascontiguousarray(spectra.transpose(2, 0, 1))

    def joined(self, spectra: np.ndarray) -> np.ndarray:
        """(bins, frames) back to samples, with some padding at the end."""
        frames = fft.ifft(spectra.T) * self.window * np.linalg.norm(self.window)
        if self.bins == 1:
            return frames.ravel()
        return (frames[:-1, self.hop :] + frames[1:, : self.hop]).ravel()


def _taper(length: int) -> np.ndarray:
    """Without it a piece's edges would spread a loud sender over all frequencies."""
    return signal.windows.tukey(length, min(512 / length, 0.125))


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _rayleigh(rng: np.random.Generator, length: int, doppler: float, rays: int = 16) -> np.ndarray:
    """Clarke's model: rays from all around, each with its Doppler shift. Of unit mean power."""
    shifts = doppler * np.cos(2 * np.pi * rng.random(rays))
    phases = rng.random(rays)
    knots = np.linspace(0, length, int(64 * doppler * length) + 2)
    gains = np.exp(2j * np.pi * (np.outer(knots, shifts) + phases)).sum(axis=1) / np.sqrt(rays)
    return np.interp(np.arange(length), knots, gains)
