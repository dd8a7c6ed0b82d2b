"""The picture of `pmpssm scan`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.optional import require
from .._base.text import PathLike
from .._base.units import frequency_unit
from .saving import save_figure
from .survey import Survey

MARK = "#d62728"


def save_picture(result: Survey, title: str, path: PathLike, sample_rate: float | None) -> None:
    """The spectra against the angle, and under them Capon's against angle and frequency.

    The sources are numbered as in the text. `sample_rate` is in Hz.
    """
    count = 1 + (len(result.frequencies) > 1)
    figure = require("matplotlib.figure", "a picture").Figure(
        (9, 1.8 + 3 * count), layout="constrained"
    )
    rows = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    _draw_spectra(rows[0], result)
    if count > 1:
        _draw_bands(rows[1], result, sample_rate)
    low = result.angles[0]
    wraps = result.angles[-1] - low > 181
    high = low + (360 if wraps else 180)
    rows[-1].set_xticks(range(round(low), round(high) + 1, 30 if wraps else 15))
    rows[-1].set_xlim(low, high)
    rows[-1].set_xlabel("Angle (degrees from +y, positive towards +x)")
    save_figure(figure, title, path, dpi=110)


def _draw_spectra(axes: Any, result: Survey) -> None:
    axes.plot(result.angles, result.plain_beam_db, "--", color="#888888", label="plain beam")
    axes.plot(result.angles, result.capon_db, color="#1f4fd8", label="Capon")
    for number, each in enumerate(result.findings, 1):
        label = "sources" if number == 1 else None
        axes.plot(each.angle, each.level_db, "o", color=MARK, label=label)
        height = f", elevation {each.elevation:.0f}°" if each.elevation else ""
        axes.annotate(
            f"{number}: {each.angle:.1f}°{height}",
            (each.angle, each.level_db),
            xytext=(0, 7),
            textcoords="offset points",
            horizontalalignment="center",
        )
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom - 1, max(top + 0.08 * (top - bottom), bottom + 10))
    axes.set_ylabel("Power over an element's noise (dB)")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))


def _draw_bands(axes: Any, result: Survey, sample_rate: float | None) -> None:
    (unit, name), levels = frequency_unit(sample_rate), result.band_capon_db
    # The first band is centred on -0.5, and so shows at +0.5 too.
    frequencies, levels = np.append(result.frequencies, 0.5), np.vstack((levels, levels[0]))
    low = np.percentile(levels, 5)
    high = max(np.percentile(levels, 99.9), low + 10)
    mesh = axes.pcolormesh(result.angles, unit * frequencies, levels, vmin=low, vmax=high)
    mesh.set_rasterized(True)
    axes.figure.colorbar(mesh, axes.inset_axes((1.02, 0, 0.02, 1)), label="Capon, per band (dB)")
    for number, each in enumerate(result.findings, 1):
        ends = unit * np.array(each.band)
        axes.plot([each.angle] * 2, ends, "_", color=MARK, markersize=12, markeredgewidth=2)
        place = each.angle, ends.mean()
        axes.annotate(
            number, place, xytext=(8, 0), textcoords="offset points", color="white", va="center"
        )
    axes.set_ylim(-unit / 2, unit / 2)
    axes.set_ylabel(f"From the centre ({name})")
