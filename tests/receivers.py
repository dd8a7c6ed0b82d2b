"""A receiver with arbitrary channel phases, simulated with none of the package's own code."""

import numpy as np
from benchmarks.scenes import delayed, gaussian, line, path_delays

ELEMENTS = 6
LOOK = 10.0


def phase_errors_deg(phase_deg, response):
    """How far `phase_deg` is from the phases of `response`, both relative to channel 0."""
    turns = np.exp(1j * np.radians(phase_deg)) * response[0] / response
    return np.abs(np.angle(turns, deg=True))


def measured_sinr_db(output, waveform):
    """One complex gain for the whole output, so a step in its phase counts as noise."""
    wanted = waveform * np.vdot(waveform, output) / np.vdot(waveform, waveform)
    return 10 * np.log10(np.mean(np.abs(wanted) ** 2) / np.mean(np.abs(output - wanted) ** 2))


class Receiver:
    """Phases uniform over 360 degrees and gains within 3 dB, on a half-wavelength line."""

    def __init__(self, seed=0, elements=ELEMENTS, ideal=False, positions=None):
        self.rng = np.random.default_rng(seed)
        self.positions = line(elements) if positions is None else np.array(positions)
        size = len(self.positions)
        gains = 10 ** (self.rng.uniform(-3, 3, size) / 20)
        turns = np.exp(2j * np.pi * self.rng.uniform(size=size))
        self.response = np.ones(size) if ideal else gains * turns

    def wave(self, angle):
        """Each element's phase from its head start towards the emitter; None: a noise source."""
        if angle is None:
            return np.ones(len(self.positions))
        return np.exp(-2j * np.pi * path_delays(self.positions, angle))

    def hear(self, length, *emitters):
        """(length, M) samples of (angle, dB over the noise) emitters, and the first's waveform."""
        waveforms = gaussian(self.rng, max(len(emitters), 1), length)
        samples = gaussian(self.rng, length, len(self.positions))
        for (angle, level_db), waveform in zip(emitters, waveforms, strict=False):
            samples += np.outer(waveform, self.wave(angle)) * 10 ** (level_db / 20)
        return (samples * self.response).astype(np.complex64), waveforms[0]

    def reference(self, length=4096, angle=None, level_db=15):
        return self.hear(length, (angle, level_db))[0]

    def late_reference(self, delays, length=16384, angle=None, level_db=25, ripple=0.0):
        """`reference` through channels so many samples late, cut from a longer stream."""
        return dispersed(self.reference(length + 2000, angle, level_db), delays, ripple)[1000:-1000]

    def jammed(self, length=16384):
        """A signal 2 degrees off LOOK under two jammers, its waveform, and the optimal SINR."""
        jammers = [self.wave(angle) for angle in (-25, 40)]
        unwanted = np.eye(len(self.positions)) + 1000 * sum(np.outer(a, a.conj()) for a in jammers)
        signal = self.wave(LOOK + 2)
        optimum_db = 10 + 10 * np.log10(np.vdot(signal, np.linalg.solve(unwanted, signal)).real)
        return *self.hear(length, (LOOK + 2, 10), (-25, 30), (40, 30)), optimum_db


def dispersed(samples, delays, ripple=0.0):
    """(N, M) `samples` as if periodic, each channel so many samples late.

    `ripple` is the strength of a reflection in each channel's cable, 1 + 0.7 m samples later.
    """
    late = delayed(samples.T, np.broadcast_to(delays, samples.shape[1]))
    reflected = delayed(late, 1 + 0.7 * np.arange(len(late)))
    return np.ascontiguousarray((late + ripple * reflected).T, np.complex64)
