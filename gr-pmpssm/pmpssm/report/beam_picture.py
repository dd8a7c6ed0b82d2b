"""The picture of `pmpssm beamform`: spectrograms before and after, who was on, and the SINR."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import fft

from .._base.optional import require
from .._base.text import PathLike
from .._base.units import frequency_unit
from ..arrays.mvdr import decibels
from .palette import INTERFERER, passed_colour
from .saving import save_figure
from .senders import WHOLE_BAND
from .sightings import Sightings, Track

BINS = 128
MOST_COLUMNS = 512
_TAPER = np.hanning(BINS + 1)[:-1].astype(np.float32)
_TAPER /= np.linalg.norm(_TAPER)


class Spectrogram:
    """The mean over some channels. Its columns widen as the stream grows, so its size is fixed."""

    def __init__(self) -> None:
        self._sums = np.zeros((MOST_COLUMNS, BINS))
        self._frames, self._frames_per_column = 0, 4
        self._rest: np.ndarray | None = None

    def add(self, samples: np.ndarray) -> None:
        """Take the next (channels, n)."""
        if self._rest is not None and self._rest.size:
            samples = np.hstack((self._rest, samples))
        count = samples.shape[1] // BINS
        self._rest = samples[:, count * BINS :].copy()
        while self._frames + count > MOST_COLUMNS * self._frames_per_column:
            halved = self._sums[::2] + self._sums[1::2]
            self._sums = np.vstack((halved, np.zeros_like(halved)))
            self._frames_per_column *= 2
        with np.errstate(all="ignore"):
            frames = samples[:, : count * BINS].reshape(len(samples), count, BINS) * _TAPER
            powers = np.nan_to_num(np.abs(fft.fft(frames)) ** 2, posinf=0).mean(0)
        columns = (self._frames + np.arange(count)) // self._frames_per_column
        columns, firsts = np.unique(columns, return_index=True)
        self._sums[columns] += np.add.reduceat(powers, firsts) if count else 0
        self._frames += count

    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns' edges in samples, and (BINS, columns) in dB from the lowest frequency up.

        White noise shows its power in every bin.
        """
        edges = np.append(np.arange(0, self._frames, self._frames_per_column), self._frames)
        powers = self._sums[: len(edges) - 1] / np.diff(edges)[:, None]
        with np.errstate(all="ignore"):
            return edges * BINS, np.where(powers > 0, decibels(powers), np.nan).T[
                fft.fftshift(range(BINS))
            ]


def save_beam_picture(
    path: PathLike,
    title: str,
    spectrograms: Sequence[Spectrogram],
    beams: Sequence[Sightings],
    sample_rate: float | None,
) -> None:
    """`spectrograms` are the input's, and then each beam's."""
    senders = [seen.sender for beam in beams for track in beam.tracks() for seen in track.seen]
    has_angles = any(each.angle is not None for each in senders)
    drawers = [_draw_directions] * has_angles
    if senders and (not has_angles or any(each.band != WHOLE_BAND for each in senders)):
        drawers.append(_draw_frequencies)
    drawers += [_draw_sinr] * any(each.sinr_db for each in beams)
    count, rate = len(spectrograms) + len(drawers), sample_rate or 1.0
    figure = require("matplotlib.figure", "a picture").Figure(
        (10, 0.8 + 2.1 * count), layout="constrained"
    )
    rows = figure.subplots(count, sharex=True)
    edges, levels = zip(*(each.levels() for each in spectrograms), strict=True)
    finite = [each[np.isfinite(each)] for each in levels if np.isfinite(each).any()] or [[0.0]]
    low = min(np.percentile(each, 2) for each in finite)
    low = max(low, np.percentile(finite[0], 2) - 20)  # a channel's filter leaves next to nothing
    high = max(low + 10, *(np.percentile(each, 99.9) for each in finite))
    names = ["Before: one element", *(f"After: beam {j}" for j in range(len(beams)))]
    scale, unit = frequency_unit(sample_rate)
    frequencies = (np.arange(BINS + 1) - 0.5 - BINS // 2) / BINS * scale
    for axes, times, values, name in zip(rows, edges, levels, names, strict=False):
        axes.set_title(name, loc="left", fontsize="medium")
        axes.set_ylabel(f"Frequency\n({unit})")
        if values.size:
            mesh = axes.pcolormesh(times / rate, frequencies, values, vmin=low, vmax=high)
            mesh.set_rasterized(True)
            figure.colorbar(mesh, axes.inset_axes((1.01, 0, 0.015, 1)), label="Power (dB)")
    for axes, draw in zip(rows[len(spectrograms) :], drawers, strict=True):
        draw(axes, beams, sample_rate)
        axes.grid(alpha=0.3)
        marks, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, marks, strict=True))  # one of each label
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        axes.legend(entries.values(), entries, **place, frameon=False, fontsize="small")
    rows[-1].set_xlabel("Time (s)" if sample_rate else "Snapshot")
    save_figure(figure, title, path, dpi=100)


def _styled(beams: Sequence[Sightings]) -> Iterator[tuple[Sightings, Track, dict[str, Any]]]:
    """What beam 0 nulls, and then what each beam passes, which is to lie on top of that."""
    for track in (each for each in beams[0].tracks() if not each.is_passed):
        yield beams[0], track, {"color": INTERFERER, "label": "nulled"}
    for j, beam in enumerate(beams):
        label = "passed" if len(beams) == 1 else f"passed by beam {j}"
        for track in (each for each in beam.tracks() if each.is_passed):
            yield beam, track, {"color": passed_colour(j, len(beams)), "label": label}


def _times(track: Track, sample_rate: float | None) -> np.ndarray:
    """(2, sightings): from and to."""
    return np.transpose([each[:2] for each in track.seen]) / (sample_rate or 1.0)


def _draw_directions(axes: Any, beams: Sequence[Sightings], sample_rate: float | None) -> None:
    for beam, track, style in _styled(beams):
        angles = beam.shown(track.values("angle"))
        axes.hlines(angles, *_times(track, sample_rate), linewidth=2 + 3 * track.is_passed, **style)
    axes.set_title("Who was on, by direction", loc="left", fontsize="medium")
    axes.set_ylabel("Angle (degrees)")
    axes.margins(y=0.1)
    _at_least(axes, 10)


def _draw_frequencies(axes: Any, beams: Sequence[Sightings], sample_rate: float | None) -> None:
    scale, unit = frequency_unit(sample_rate)
    for _, track, style in _styled(beams):
        times, bands = _times(track, sample_rate), track.values("band") * scale
        # Each sighting is a box; where two do not touch, the area between them is left out.
        is_on = np.column_stack((np.ones((len(bands), 2)), np.zeros(len(bands)))).ravel() > 0
        x, (low, high) = times[[0, 1, 1]].T.ravel(), bands.repeat(3, 0).T
        is_on[2:-1:3] = times[1, :-1] == times[0, 1:]
        alpha = 0.9 if track.is_passed else 0.3
        axes.fill_between(x, low, high, is_on, alpha=alpha, linewidth=0.6, **style)
    axes.set_title("Who was on, by frequency", loc="left", fontsize="medium")
    axes.set_ylabel(f"Frequency\n({unit})")


def _draw_sinr(axes: Any, beams: Sequence[Sightings], sample_rate: float | None) -> None:
    for j, beam in enumerate(beams):
        if beam.sinr_db:
            starts, stops, values = np.transpose(beam.sinr_db)
            times, colour = (
                np.array((starts, stops)) / (sample_rate or 1),
                passed_colour(j, len(beams)),
            )
            axes.hlines(values, *times, colour, linewidth=2, label=f"beam {j}")
    axes.set_ylabel("Estimated SINR (dB)")
    _at_least(axes, 6)


def _at_least(axes: Any, span: float) -> None:
    """So that a steady value does not look restless."""
    low, high = axes.get_ylim()
    extra = max(span - (high - low), 0) / 2
    axes.set_ylim(low - extra, high + extra)
