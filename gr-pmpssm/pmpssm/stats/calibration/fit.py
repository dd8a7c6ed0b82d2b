"""Fits the channels' response to a capture of one reference, and judges the capture."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays.mvdr import decibels
from ..windows import CLIPPED, Window, measure_window
from .alignment import MAX_DELAY, overlap
from .channel_response import Calibration
from .dispersion import fit_dispersion
from .equaliser import Equaliser

MIN_SNAPSHOTS = 32  # fewer make any noise look coherent
MIN_SNR = 0.5  # on the median channel; crosstalk and spurs can mimic a weaker reference
DEAF_SNR = 0.05
MAX_PHASE_ERROR_DEG = 3.0
MAX_SECOND_SOURCE = 0.05  # of the reference's power; it bends the phases by up to about 3 degrees
MAX_EMITTER_SPREAD_DB = 8.0  # of the SNR over the channels; like antennas in free space differ less
MAX_EMITTER_RIPPLE = 0.2  # nepers or radians from a channel's mean: 1.7 dB or 11 degrees
REFLECTIONS = (
    "the emitter's level differs widely between the channels or across the band, as reflections "
    "make it, so the calibration may hold for its direction alone; calibrate in the open, or on a "
    "noise source"
)


class PoorCapture(ValueError):
    """The capture cannot be trusted. The message names the cause and the remedy."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the capture is too poor to calibrate on: {cause}")


@dataclass(frozen=True, eq=False)
class Fit:
    """A calibration that can be trusted, and how far."""

    calibration: Calibration
    snr_db: np.ndarray
    """The reference over all else, per channel."""
    phase_error_deg: float
    """The standard deviation that noise leaves in the worst channel's phase."""
    faults: tuple[str, ...]
    """A sentence on each channel that is left out, and on any other doubt."""


def fit_calibration(
    capture: Window,
    samples: np.ndarray,
    steering: np.ndarray | None = None,
    frequency: float | None = None,
    sample_rate: float | None = None,
) -> Fit:
    """The channels relative to the first live one. Raises PoorCapture.

    `capture` is the covariance of the whole capture, and `samples` (N, M) are its first ones.
    `steering` is the emitter's vector; None means a noise source that reaches every channel in
    phase. `frequency` and `sample_rate` (Hz) are only noted.
    """
    if not capture.covariance.any():
        raise PoorCapture("the input is silent or not finite; check the receiver")
    if CLIPPED in capture.faults:
        raise PoorCapture("it is clipped, which hides the gains; lower the reference or the gain")
    dispersion, faults = fit_dispersion(samples)
    if not dispersion.is_flat:
        whole = np.round(dispersion.delay_samples).astype(int)
        equaliser = Equaliser(replace(dispersion, delay=dispersion.delay_samples - whole))
        aligned = equaliser.process(overlap(samples, whole))
        capture = measure_window(np.concatenate((aligned, equaliser.flush())))
    fit = _fit_response(capture, steering)
    response = fit.calibration.response
    live, first = response != 0, np.flatnonzero(response)[0]
    delay, ripple = (
        None if each is None else ((each - each[first]).T * live).T
        for each in (dispersion.delay, dispersion.ripple)
    )
    if steering is not None and (
        np.ptp(fit.snr_db[live]) > MAX_EMITTER_SPREAD_DB
        or (ripple is not None and np.abs(ripple).max() > MAX_EMITTER_RIPPLE)
    ):
        faults += (REFLECTIONS,)
    sample_rate = None if dispersion.is_flat else sample_rate
    calibration = Calibration(response, frequency, delay, ripple, sample_rate)
    return replace(fit, calibration=calibration, faults=fit.faults + faults)


def _fit_response(capture: Window, steering: np.ndarray | None) -> Fit:
    """One gain and phase for each of the aligned channels."""
    covariance, snapshots = capture.covariance, capture.snapshots
    powers = covariance.diagonal().real
    if snapshots < MIN_SNAPSHOTS:
        raise PoorCapture(f"it has only {snapshots} usable snapshots; use thousands")
    levels = np.sqrt(np.where(powers > 0, powers, 1.0))
    coherence = covariance / np.outer(levels, levels)
    np.fill_diagonal(coherence, 0.0)
    common = _common_part(coherence)
    share = np.minimum(np.abs(common) ** 2, 1 - 1e-9)
    snr = share / (1 - share)
    live = snr > DEAF_SNR

    _check_single_source(coherence, common, snapshots)
    if np.sort(snr)[(len(snr) - 1) // 2] < MIN_SNR or live.sum() < 2:
        raise PoorCapture(
            "most channels hear no common signal above their noise; switch the reference on or "
            "make it stronger, and check that the channels are aligned in time to within "
            f"{MAX_DELAY} samples and a quarter of the capture"
        )
    errors = _phase_errors_deg(snr[live], snapshots)
    if errors.max() > MAX_PHASE_ERROR_DEG:
        needed = snapshots * (errors.max() / MAX_PHASE_ERROR_DEG) ** 2
        raise PoorCapture(
            f"the phase of channel {np.flatnonzero(live)[errors.argmax()]} is uncertain by "
            f"{errors.max():.1f} degrees; use {round(1.5 * needed, -1):.0f} snapshots or more, or "
            "a stronger reference"
        )
    response = live * levels * common / (1.0 if steering is None else steering)
    faults = tuple(
        f"channel {k} does not hear the reference and is left out; check its cable"
        for k in np.flatnonzero(~live)
    )
    response = response / response[live.argmax()]
    response[live.argmax()] = 1.0  # not 1 - 0j
    return Fit(Calibration(response), decibels(snr), float(errors.max()), faults)


def _common_part(coherence: np.ndarray) -> np.ndarray:
    """The vector c whose c c^H fits `coherence` off the diagonal, in least squares.

    The diagonal holds each channel's own noise, which would bias an eigenvector's gains. Two
    channels cannot tell noise from gain; they come out with the same SNR.
    """
    values, vectors = np.linalg.eigh(coherence)
    common = vectors[:, -1] * np.sqrt(max(values[-1], 0.0))
    for _ in range(200):
        others = np.sum(np.abs(common) ** 2) - np.abs(common) ** 2
        # Each element's best value given the others; a full step would swing for ever.
        step = (coherence @ common / np.maximum(others, 1e-12) - common) / 2
        common = common + step
        common /= np.maximum(np.abs(common), 1.0)
        if np.abs(step).max() < 1e-9:
            break
    return common


def _check_single_source(coherence: np.ndarray, common: np.ndarray, snapshots: int) -> None:
    rest = coherence - np.outer(common, common.conj())
    np.fill_diagonal(rest, 0.0)
    second = np.abs(np.linalg.eigvalsh(rest)).max()
    by_chance = 3 * np.sqrt(len(common) / snapshots) * (1 - np.abs(common).min() ** 2)
    if second > max(by_chance, MAX_SECOND_SOURCE * np.sum(np.abs(common) ** 2)):
        raise PoorCapture(
            "it holds a second signal, or the phases moved during it; capture the reference "
            "alone, or make it stronger"
        )


def _phase_errors_deg(snr: np.ndarray, snapshots: int) -> np.ndarray:
    """Each channel's deviation against all the others together, from the Cramer-Rao bound."""
    others = snr.sum() - snr
    return np.degrees(np.sqrt((1 / snr + 1 / others + 1 / (snr * others)) / (2 * snapshots)))
