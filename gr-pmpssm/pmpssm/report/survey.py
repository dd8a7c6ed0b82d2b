"""What `pmpssm scan` shows of a recording: spectra and sources, over the noise."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays.angles import beamwidth, is_level_line, scan_angles
from ..arrays.array import Array
from ..arrays.mvdr import decibels
from ..arrays.sky import separation
from ..arrays.spectra import capon_spectrum, quadratic_form
from ..methods.emitters import POOR_MATCH, Emitter, find_emitters, is_spur
from ..methods.posing import pose
from ..stats.bands import band_centres, band_covariances
from ..stats.channels import usable_channels
from ..stats.subspace import find_subspace
from ..stats.window_sum import WindowSum
from ..stats.windows import Window, usable_snapshots
from .senders import WHOLE_BAND

BAND_COUNTS = {64: 100, 32: 16, 16: 8}  # each needs so many snapshots per band and channel
ALWAYS_SPLIT, MOST_SKIPPED = 64, 15  # windows
WEAK_SNR = 4.0  # after a plain beam; the bands may miss a weaker source that the whole band shows
UNLIKE_PLANE_WAVES = (
    "a source is no plane wave on this array, so the angles are rough or wrong; "
    "check the geometry and the channel order, and give a --calibration"
)
CROWDED = (
    "the sources are as many as the array can show, so any angle would match; check the number of "
    "channels, and that they are aligned in time"
)


@dataclass(frozen=True)
class Finding:
    angle: float
    elevation: float | None
    """None for a level line, which sees one angle only."""
    level_db: float
    """Over the whole band's noise, per element."""
    match: float
    """The share of the source that a plane wave from there explains, 0 to 1."""
    band: tuple[float, float]
    """From and to, in cycles per sample."""


@dataclass(frozen=True, eq=False)
class Survey:
    """The spectra are in dB over an element's noise, so a lone source peaks at its level.

    At each angle they give the most of the horizon and the sources' elevations.
    """

    angles: np.ndarray
    capon_db: np.ndarray
    """The mean over the bands."""
    plain_beam_db: np.ndarray
    frequencies: np.ndarray
    """The bands' centres in cycles per sample, rising; one for a short recording."""
    band_capon_db: np.ndarray
    """(frequencies, angles)."""
    findings: tuple[Finding, ...]
    """Strongest first."""
    spurs: tuple[Finding, ...]
    """What is likelier the receiver's own than an emitter."""
    faults: tuple[str, ...]


def measure(
    windows: Iterable[tuple[np.ndarray, Window]], size: int, length: int
) -> tuple[Window, np.ndarray]:
    """The mean of the `windows`, and the (B, M, M) covariances of their (K, M) samples' bands.

    size: M. length: the most snapshots that may come. Splitting is slow, so far into a recording
    one window's bands stand for the next few windows that have much the same covariance.
    """
    count = max((b for b, k in BAND_COUNTS.items() if length >= k * b * size), default=1)
    total, sums, taken = WindowSum(size), np.zeros((count, size, size), complex), 0
    bands, split, due = sums, np.eye(size), 0
    for index, (samples, window) in enumerate(windows):
        total.add(window)
        if count == 1 or window.snapshots < 2 * count or not window.covariance.any():
            continue
        if index >= due or not _alike(window.covariance, split):
            kept = usable_snapshots(samples)[0] if window.snapshots < len(samples) else samples
            bands = band_covariances(np.nan_to_num(kept.T, posinf=0, neginf=0), count)
            split, due = window.covariance, index + 1 + min(index // ALWAYS_SPLIT, MOST_SKIPPED)
        sums += window.snapshots * bands
        taken += window.snapshots
    mean = total.mean()
    return mean, sums / taken if taken >= 8 * count * size else mean.covariance[None]


def _alike(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether every beam hears the same power in both, within 1.5 dB."""
    floor = 1e-7 * other.trace().real * np.eye(len(one))
    ratios = np.linalg.eigvals(np.linalg.solve(other + floor, one + floor))
    return bool(np.abs(decibels(np.abs(ratios))).max() < 1.5)


def survey(
    window: Window, bands: np.ndarray, array: Array, fractional_bandwidth: float = 0.0
) -> Survey:
    """For what `measure` gives. Raises ValueError where that holds nothing to look at."""
    snapshots = window.snapshots
    if not window.covariance.any():
        raise ValueError("the recording is silent or not finite; check the receiver")
    live, faults = usable_channels(window.covariance, snapshots)
    if len(live) < 2:
        raise ValueError("fewer than two channels are alive; check the receiver and its cables")
    if snapshots < 2 * len(live):
        raise ValueError(f"{snapshots} snapshots are usable; scan {2 * len(live)} or more")
    array, whole = array._subset(live), window.covariance[np.ix_(live, live)]
    floor = 1e-9 * whole.diagonal().real.mean() * np.eye(len(live))  # if noiseless
    whole, bands = whole + floor, bands[:, live][:, :, live] + floor
    noise = np.median([find_subspace(each, snapshots // len(bands)).noise.mean() for each in bands])
    emitters = _emitters(whole, bands, snapshots, noise, array, fractional_bandwidth)
    found = [
        Finding(
            each.angle,
            None if is_level_line(array) else each.elevation,
            float(decibels(each.power / noise)),
            each.match,
            each.band or WHOLE_BAND,
        )
        for each in emitters
    ]
    pairs = zip(found, emitters, strict=True)
    spurs = tuple(each for each, emitter in pairs if is_spur(emitter, emitters[0], len(bands)))
    findings = tuple(each for each in found if each not in spurs)
    if any(each.match < POOR_MATCH and each.level_db > 0 for each in findings):
        faults.append(UNLIKE_PLANE_WAVES)
    elif most_at_once([each.band for each in findings]) >= max(len(live) - 1, 2):
        faults.append(CROWDED)

    # A strong source's peak is narrower than any grid.
    grid = scan_angles(array, step=min(0.25, beamwidth(array) / 12))
    angles = np.union1d(grid, [each.angle for each in findings])
    cuts = [array.steering(angles, e) for e in {0.0, *(each.elevation or 0.0 for each in findings)}]
    inverses = np.linalg.inv(np.fft.fftshift(bands, 0))
    capon = np.max([[capon_spectrum(each, cut) for each in inverses] for cut in cuts], 0) / noise
    plain = np.max([quadratic_form(whole, cut) for cut in cuts], 0) / (noise * len(live) ** 2)
    return Survey(
        angles,
        decibels(capon.mean(0)),
        decibels(plain),
        np.fft.fftshift(band_centres(len(bands))),
        decibels(capon),
        findings,
        spurs,
        tuple(faults),
    )


def _emitters(
    whole: np.ndarray,
    bands: np.ndarray,
    snapshots: int,
    noise: float,
    array: Array,
    fractional_bandwidth: float,
) -> list[Emitter]:
    """Those of the bands, and wide, weak ones that only the whole band has the snapshots for."""
    problem = pose(array, 0.0, 1.0, snapshots)
    found = list(find_emitters(bands, snapshots // len(bands), problem, fractional_bandwidth))
    for each in find_emitters(whole[None], snapshots, problem) if len(bands) > 1 else ():
        if each.power * array.num_elements < WEAK_SNR * noise and each.match > POOR_MATCH:
            near = [
                other
                for other in found
                if separation(other.angle, other.elevation, each.angle, each.elevation)
                < beamwidth(array) / 2
            ]
            if all(other.power < 0.7 * each.power for other in near):
                found = [other for other in found if other not in near]
                found.append(replace(each, band=WHOLE_BAND))
    return sorted(found, key=lambda each: -each.power)


def most_at_once(bands: Sequence[tuple[float, float]]) -> int:
    """The most of these frequency ranges that overlap."""
    return max((sum(low <= start < high for low, high in bands) for start, _ in bands), default=0)
