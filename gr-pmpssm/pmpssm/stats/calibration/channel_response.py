"""What the receiver's channels do to a signal."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..windows import Window, measure_window

DB_PER_NEPER = 20 / np.log(10)
RIPPLE_FREQUENCIES = np.linspace(-0.5, 0.5, 129)
"""Cycles per sample at which a ripple is held."""
FIGURES = ("gain_db", "phase_deg", "delay_samples", "ripple_db")
"""What a report gives of a calibration, per channel."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """Channel m multiplies its antenna's signal at f cycles per sample by

        H_m(f) = response[m] exp(-j 2 pi f delay[m]) ripple[m](f).

    A response of zero marks a channel that is left out. `correction`, `apply` and `measure` undo
    the response alone; an Equaliser undoes all three.
    """

    response: np.ndarray
    frequency: float | None = None
    """Hz at which it was measured, where that is known."""
    delay: np.ndarray | None = None
    """(M,) samples by which each channel is late; None for none."""
    ripple: np.ndarray | None = None
    """(M, F) as log gain + j phase, in nepers and radians, at RIPPLE_FREQUENCIES; None for none."""
    sample_rate: float | None = None
    """Hz at which the delays and the ripple were measured, where that is known."""

    @classmethod
    def from_polar(
        cls, gain_db: np.ndarray, phase_deg: np.ndarray, frequency: float | None = None
    ) -> Calibration:
        """NaN marks a channel that is left out."""
        response = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
        return cls(np.where(np.isnan(response), 0, response), frequency)

    @property
    def gain_db(self) -> np.ndarray:
        """NaN for a channel that is left out."""
        return 20 * np.log10(np.where(self.response == 0, np.nan, np.abs(self.response)))

    @property
    def phase_deg(self) -> np.ndarray:
        """NaN for a channel that is left out."""
        return np.where(self.response == 0, np.nan, np.angle(self.response, deg=True))

    @property
    def is_flat(self) -> bool:
        """Whether it is one gain and one phase per channel."""
        return self.delay is None and self.ripple is None

    @property
    def delay_samples(self) -> np.ndarray:
        """NaN for a channel that is left out."""
        return np.where(self.response == 0, np.nan, 0.0 if self.delay is None else self.delay)

    @property
    def ripple_db(self) -> np.ndarray:
        """Each channel's largest step from its mean gain across the band; NaN if it is left out."""
        nepers = 0.0 if self.ripple is None else np.abs(self.ripple.real).max(1)
        return np.where(self.response == 0, np.nan, DB_PER_NEPER * nepers)

    def then(self, other: Calibration) -> Calibration:
        """The one calibration that corrects as this one followed by `other` does."""

        def added(one: np.ndarray | None, two: np.ndarray | None) -> np.ndarray | None:
            return two if one is None else one if two is None else one + two

        return Calibration(
            self.response * other.response,
            self.frequency or other.frequency,
            added(self.delay, other.delay),
            added(self.ripple, other.ripple),
            self.sample_rate or other.sample_rate,
        )

    @cached_property
    def correction(self) -> np.ndarray:
        """The complex64 factors that undo the response, and silence a channel that is left out."""
        known = self.response != 0
        return (known / np.where(known, self.response, 1)).astype(np.complex64)

    def apply(self, samples: np.ndarray) -> np.ndarray:
        """(K, M) samples, corrected."""
        corrected = np.empty(samples.shape, np.complex64)
        with np.errstate(all="ignore"):
            np.multiply(samples, self.correction, out=corrected)
        corrected[:, self.response == 0] = 0  # zero times NaN would stay NaN
        return corrected

    def apply_to_channel(self, channel: int, samples: np.ndarray, output: np.ndarray) -> None:
        """`apply` for the samples of one `channel`, into `output`."""
        if not self.response[channel]:
            output[:] = 0
            return
        with np.errstate(all="ignore"):
            np.multiply(samples, self.correction[channel], out=output)

    def measure(self, samples: np.ndarray) -> tuple[np.ndarray, Window]:
        """The corrected samples and their window. Clipping shows only before they are turned."""
        window = measure_window(samples)
        factors = self.correction.astype(complex)
        covariance = window.covariance * np.outer(factors, factors.conj())
        return self.apply(samples), replace(window, covariance=covariance)

    def faults_at(self, frequency: float | None, sample_rate: float | None = None) -> list[str]:
        """A sentence for each of the receiver's settings, in Hz, that is not what it was."""
        faults = []
        if self.frequency and _differs(frequency, self.frequency):
            faults.append(
                f"the calibration is for {self.frequency / 1e6:.9g} MHz but the receiver is tuned "
                "elsewhere; a retune changes the phases, so calibrate again"
            )
        if self.sample_rate and _differs(sample_rate, self.sample_rate):
            faults.append(
                f"the calibration's delays are for {self.sample_rate / 1e6:.9g} MS/s but the "
                "sample rate is another; calibrate again"
            )
        return faults


def _differs(now: float | None, then: float) -> bool:
    return bool(now and abs(now / then - 1) >= 1e-6)
