"""What simulated samples are made of, and the SINR that weights give on them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays.mvdr import decibels, optimal_sinr, output_sinr
from ..stats.bands import band_centres

STOP_BAND = 1e-30  # of a filter's power gain: nothing, but it keeps U invertible


@dataclass(frozen=True, eq=False)
class Truth:
    """A scene that is the same at every time and frequency."""

    signal: np.ndarray
    """The signal's true steering vector times its amplitude, (M,)."""
    unwanted: np.ndarray
    """The true interference-plus-noise covariance, (M, M)."""

    def sinr_db(self, weights: np.ndarray) -> float:
        return float(decibels(output_sinr(weights, self.signal, self.unwanted)))

    def optimal_sinr_db(self) -> float:
        return float(decibels(optimal_sinr(self.signal, self.unwanted)))

    def loss_db(self, weights: np.ndarray) -> float:
        return self.optimal_sinr_db() - self.sinr_db(weights)

    def during(self, start: int, end: int, by_frequency: bool) -> BandTruth:
        """As Air.during."""
        response = self.signal[None, :, None]
        return BandTruth(response, np.ones((1, 1)), self.unwanted[None], 0 * self.signal)


@dataclass(frozen=True, eq=False)
class BandTruth:
    """A scene at F frequencies in FFT order; F is 1 for the band as a whole.

    The signal comes in P ways, one after another: from each sender that takes a turn, and at each
    moment of its fading. A power is the sum over those, and the mean over the frequencies.
    """

    responses: np.ndarray
    """h, (F, M, P): how the signal reaches the channels."""
    density: np.ndarray
    """p, (F, P): the power that it sends, times its share of the time."""
    unwanted: np.ndarray
    """U, (F, M, M): the covariance of interference and noise."""
    dc: np.ndarray
    """d, (M,): the channels' DC."""

    @property
    def response(self) -> np.ndarray:
        """(F, M): the first way, which is the only one for a lone sender that stands still."""
        return self.responses[:, :, 0]

    def within(self, low: float, high: float) -> BandTruth:
        """Behind a filter that passes from `low` to `high`, in cycles per sample."""
        count = len(self.density)
        edges = np.add.outer(band_centres(count), np.array([-0.5, 0.5]) / count).clip(low, high)
        shares = np.maximum(count * np.diff(edges), STOP_BAND)
        unwanted = self.unwanted * shares[:, :, None]
        return BandTruth(
            self.responses, self.density * shares, unwanted, self.dc * shares[0] ** 0.5
        )

    def output_powers(
        self, weights: np.ndarray, beam_mean: complex | None = None
    ) -> tuple[float, float]:
        """mean(p |w^H h|^2) and mean(w^H U w) + |w^H d|^2, for weights (F, M) or (1, M).

        A beamformer may subtract the DC, which shows in a `beam_mean` nearer to 0 than to w^H d.
        """
        adjoint = weights.conj()[:, None]
        passed = self._power(np.abs(adjoint @ self.responses)[:, 0] ** 2)
        leaked = np.mean(adjoint @ self.unwanted @ weights[:, :, None]).real
        dc = np.vdot(weights[0], self.dc)
        if beam_mean is None or abs(beam_mean - dc) < abs(beam_mean):
            leaked += abs(dc) ** 2
        return passed, float(leaked)

    @cached_property
    def optimal_sinr(self) -> float:
        """Of MVDR at each frequency and for each way, less the DC, passing the signal at the mean
        level there."""
        solved = np.linalg.solve(self.unwanted, self.responses)
        gains = np.sum(self.responses.conj() * solved, axis=1).real
        leaked = np.mean(self._levels / np.maximum(gains, 1e-300), axis=0)
        return self._power(self._levels / np.maximum(leaked, 1e-300))

    @cached_property
    def input_sinr(self) -> float:
        """Signal power over unwanted power, each summed over the elements."""
        unwanted = self.unwanted.trace(axis1=1, axis2=2).real + np.vdot(self.dc, self.dc).real
        return self._power(self._levels) / float(np.mean(unwanted))

    @cached_property
    def _levels(self) -> np.ndarray:
        return np.sum(np.abs(self.responses) ** 2, axis=1)

    def _power(self, gains: np.ndarray) -> float:
        """The signal's, under (F, P) power `gains`."""
        return float(np.sum(self.density * gains) / len(self.density))


def unwanted_covariance(interferers: np.ndarray) -> np.ndarray:
    """(..., M, M) of the (..., M, J) vectors of independent `interferers`, over unit noise."""
    return interferers @ interferers.conj().swapaxes(-1, -2) + np.eye(interferers.shape[-2])
