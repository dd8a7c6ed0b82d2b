"""The curves that show a beamformer's status: its beam pattern, and spectra."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks
from ..arrays.angles import beamwidth, field_of_view, in_view
from ..arrays.array import Array, wrap
from ..arrays.array_errors import ArrayErrors
from ..arrays.mvdr import decibels
from ..arrays.sky import level_look
from ..arrays.spectra import beam_pattern, capon_spectrum
from ..methods.problem import UNSEEN_DB
from ..stats.bands import band_centres
from .senders import WHOLE_BAND, Band, Sender, senders_in

MOST_ANGLES = 1441  # about the pixels of a plot
MOST_CUTS = 6  # interferers at whose elevations the spectrum is worked out
MOST_BANDS = 5  # of a source, in which the pattern is worked out
LOADING = 1e-7  # of the mean power: what complex64 resolves, and enough to invert a singular R


@dataclass(frozen=True, eq=False)
class BeamView:
    """All angles are in degrees, within the array's field of view."""

    angles: np.ndarray
    """Rising, from one edge of the field of view to the other."""
    elevation: float
    """That of the signal, or of the look direction where none was found."""
    pattern_db: np.ndarray
    """The gain towards each angle at `elevation`, relative to the largest. With several bands it
    is, towards each source, the gain in that source's own bands."""
    horizon_db: np.ndarray | None
    """The same on the horizon, where `elevation` is not 0."""
    spectrum_db: np.ndarray | None
    """Capon's spectrum relative to its peak, at whichever source's elevation it is highest. None
    before the first window and in silence."""
    look_spans: list[tuple[float, float]]
    """The look sector as (from, to): two parts where it wraps through 0/360, none with no look."""
    signal_angles: np.ndarray
    """Where the signal was found: one angle or none."""
    interferer_angles: np.ndarray
    frequencies: np.ndarray
    """In cycles per sample, rising. None are given by a block that does not see the samples."""
    before_db: np.ndarray
    """An element's power at each frequency, relative to its peak."""
    after_db: np.ndarray
    """The beam's, on the same scale."""
    sample_rate: float | None
    wanted_band: Band | None
    """In cycles per sample."""
    has_geometry: bool
    """With no look the array may be any, and all that is given over angles means nothing."""
    senders: list[Sender]
    summary: str
    faults: list[str]


def beam_view(status: Mapping[str, Any]) -> BeamView:
    """The view of a block's `status()`, or of its message with the matrices flattened.

    Weights suit the array as it is, not as it was drawn, so the curves use the fitted errors.
    """
    array = _array(status)
    look, sector = (
        checks.number("look", status["look"] or 0.0),
        checks.number("sector", status["sector"]),
    )
    look, elevation = level_look(array, look, status.get("elevation") or 0.0)
    signal, interferers = (_sources(status, name, array, look) for name in ("signal", "interferer"))
    if status.get("sinr_db") is not None and status["sinr_db"] < UNSEEN_DB:
        signal = signal[:, :0]
    if not (status["ok"] or status["hold"]):  # the estimates are of an earlier window
        signal, interferers = signal[:, :0], interferers[:, :0]
    elevation = signal[1, 0] if signal.size else elevation
    low, high = field_of_view(array, look)
    count = np.clip(round(40 * (high - low) / beamwidth(array)), 361, MOST_ANGLES)
    # Nulls and peaks are narrower than any grid, so the sources' own angles join it.
    angles = np.unique(np.concatenate((np.linspace(low, high, count), signal[0], interferers[0])))
    cuts = {
        each: _steering(array, angles, each, status.get("array_errors"))
        for each in {elevation, 0.0, *interferers[1, :MOST_CUTS]}
    }
    weights, shares = _weights(status, array.num_elements, angles, look, signal, interferers)
    gains = [
        np.sum(shares * [np.median(beam_pattern(own, cuts[each]), 0) for own in weights], 0)
        for each in dict.fromkeys((elevation, 0.0))
    ]
    patterns = _below_peak_db(np.array(gains))
    spans = _look_spans(float(in_view(look, array, look)), _width(sector, elevation), low, high)
    rate, band, senders = status.get("sample_rate"), status.get("wanted_band"), senders_in(status)
    return BeamView(
        angles,
        elevation,
        patterns[0],
        patterns[1] if elevation else None,
        _spectrum_db(status["covariance"], np.array(list(cuts.values()))),
        [] if status["look"] is None else spans,
        signal[0],
        interferers[0],
        *_before_and_after(status),
        rate,
        (band[0] / rate, band[1] / rate) if rate and band is not None else None,
        status["look"] is not None,
        senders,
        _summary(status, signal, interferers, senders),
        [*map(str, status["faults"] or ())],
    )


def present_sinr_db(status: Mapping[str, Any]) -> float | None:
    """The estimated SINR, unless it is an earlier window's or that of weights not in use."""
    return status["sinr_db"] if status["ok"] and not status["bypass"] else None


def _array(status: Mapping[str, Any]) -> Array:
    positions = np.reshape(status["positions"], (-1, 2))
    return Array(np.column_stack((positions, status.get("heights", np.zeros(len(positions))))))


def _sources(status: Mapping[str, Any], role: str, array: Array, look: float) -> np.ndarray:
    """Their angles and elevations, (2, n). Under half a degree is shown as the horizon."""
    plural = "s" * (role != "signal")
    angles, elevations = (status.get(f"{role}_{name}{plural}") for name in ("angle", "elevation"))
    angles = in_view([] if angles is None else np.ravel(angles), array, look)
    elevations = np.zeros(len(angles)) + (0.0 if elevations is None else elevations)
    return np.array((angles, elevations * (np.abs(elevations) >= 0.5)))


def _weights(
    status: Mapping[str, Any],
    size: int,
    angles: np.ndarray,
    look: float,
    signal: np.ndarray,
    interferers: np.ndarray,
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each source's weights, (bands, M), and its share in the pattern at `angles`.

    A null exists only in its interferer's bands, so each angle shows those of the nearest sources.
    """
    if status.get("bands", 1) == 1:
        return [np.reshape(np.asarray_chkfinite(status["weights"]), (1, size))], np.ones((1, 1))
    weights = np.reshape(np.asarray_chkfinite(status["band_weights"]), (-1, size))
    places = np.r_[signal[0] if signal.size else look, interferers[0]]
    bands = [WHOLE_BAND if status["signal_band"] is None else status["signal_band"]]
    bands += [*np.reshape(status["interferer_bands"], (-1, 2))[: interferers.shape[1]]]
    nearness = 1 / (wrap(angles - places[:, None]) ** 8 + 1e-12)
    return [weights[_central(len(weights), *each)] for each in bands], nearness / nearness.sum(0)


def _central(count: int, low: float, high: float) -> np.ndarray:
    """A few of `count` bands well within these limits, and as near as may be to the centre
    frequency: delays turn the channels, and only there does the array match its drawing."""
    centres, margin = band_centres(count), (high - low) / 5
    distances = np.abs(centres - np.clip(0, low + margin, high - margin))
    return distances.argsort()[: int(np.clip(count * margin, 1, MOST_BANDS))]


def _steering(
    array: Array, angles: np.ndarray, elevation: float, errors: np.ndarray | None
) -> np.ndarray:
    if errors is None:
        return array.steering(angles, elevation)
    errors = np.reshape(errors, (array.num_elements, 4))
    return ArrayErrors(errors[:, 0], errors[:, 1], errors[:, 2:]).steering(array, angles, elevation)


def _spectrum_db(covariance: np.ndarray | None, cuts: np.ndarray) -> np.ndarray | None:
    """`cuts` holds steering vectors as (elevations, M, angles)."""
    if covariance is None:
        return None
    size = cuts.shape[1]
    matrix = np.reshape(covariance, (size, size), order="F")  # a message's is column-major
    powers = matrix.diagonal().real
    if not (np.isfinite(matrix).all() and powers.max() > 0):
        return None
    live = powers > LOADING * powers.max()  # a dead channel would flatten the spectrum
    loaded = matrix[np.ix_(live, live)] / powers.mean() + LOADING * np.eye(live.sum())
    inverse = np.linalg.inv(loaded)
    return _below_peak_db(np.max([capon_spectrum(inverse, cut[live]) for cut in cuts], 0))


def _below_peak_db(power: np.ndarray) -> np.ndarray:
    return decibels(power / (power.max() or 1.0))


def _look_spans(look: float, sector: float, low: float, high: float) -> list[tuple[float, float]]:
    turns = (-360.0, 0.0, 360.0) if high - low == 360.0 else (0.0,)
    spans = [(max(low, look - sector + turn), min(high, look + sector + turn)) for turn in turns]
    return [(start, end) for start, end in spans if start < end]


def _width(sector: float, elevation: float) -> float:
    """The degrees of bearing to either side that a round sector covers at this elevation."""
    sine = np.sin(np.radians(sector)) / max(np.cos(np.radians(elevation)), 1e-9)
    return float(np.degrees(np.arcsin(sine))) if sine < 1 else 180.0


def _before_and_after(status: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if status.get("spectrum_in") is None:
        return np.empty(0), np.empty(0), np.empty(0)
    before, after = np.fft.fftshift((status["spectrum_in"], status["spectrum_out"]), 1)
    frequencies = np.fft.fftshift(band_centres(len(before)))
    peak = before.max() or 1.0
    return frequencies, decibels(before / peak), decibels(after / peak)


def _summary(
    status: Mapping[str, Any], signal: np.ndarray, interferers: np.ndarray, senders: list[Sender]
) -> str:
    parts = [str(status["method"]), *(name for name in ("hold", "bypass") if status[name])]
    if status.get("bands", 1) > 1:
        parts.append(f"{status['bands']} bands")
    if status.get("locked") is not None:
        parts.append("locked on the preamble" if status["locked"] else "seeking the preamble")
    sinr_db = present_sinr_db(status)
    parts.append("no SINR estimate" if sinr_db is None else f"estimated SINR {sinr_db:.1f} dB")
    at = "at" if status["ok"] else "last seen at"
    for name, sources in (("signal", signal), ("interferers", interferers)):
        places = [
            f"{a:.1f}°" + f" (elev. {e:.0f}°)" * bool(e)
            for a, e in sorted(zip(*sources, strict=True))
        ]
        if places:
            parts.append(f"{name} {at} {', '.join(places)}")
    for name, is_passed in (("passed", True), ("nulled", False)):
        own = [each for each in senders if each.angle is None and each.is_passed == is_passed]
        if own:
            parts.append(
                f"{name} {', '.join(f'{each.level_db:.0f}' for each in own)} dB over noise"
            )
    return "   ·   ".join(parts)
