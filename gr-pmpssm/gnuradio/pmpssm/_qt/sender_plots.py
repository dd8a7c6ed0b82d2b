"""The beam display's plots of what is passed and nulled. Neither needs angles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore

from pmpssm.report.beam_view import BeamView
from pmpssm.report.palette import INTERFERER, SIGNAL, passed_colour
from pmpssm.report.senders import WHOLE_BAND, Band, Moment

from .beam_plots import INK, LABEL, Plot

COLUMNS, ROWS = 400, 128  # of the timeline
MARK_ROWS = 5  # the least height of a sender in it
LONGEST_GAP = 1.0  # seconds for which a status stands when no other comes


def _legend(beams: int) -> str:
    passed = f"<font color='{SIGNAL if beams == 1 else INK}'>passed</font>"
    return f"{passed} and <font color='{INTERFERER}'>nulled</font>"


def _shown_band(view: BeamView) -> Band:
    """A wanted channel fills a third of the axis; in the whole band it could be a hair's width."""
    if view.wanted_band is None:
        return WHOLE_BAND
    low, high = view.wanted_band
    return max(2 * low - high, -0.5), min(2 * high - low, 0.5)


class LevelPlot(Plot):
    """A bar for each sender: as wide as its band, and as high as it stands over the noise."""

    def __init__(self) -> None:
        super().__init__("")
        self.label_axes("", "dB over the noise")
        self.bars = pg.BarGraphItem(x0=[0], x1=[0], y0=0, height=[0])
        self.addItem(self.bars, ignoreBounds=True)
        self._top = 0.0

    def show_views(self, views: Sequence[BeamView]) -> None:
        self.retitle(f"Now {_legend(len(views))}")
        scale = self.frequency_axis("bottom", *_shown_band(views[0]), views[0].sample_rate)
        bars = [(each, INTERFERER, "40") for each in views[0].senders if not each.is_passed]
        for beam, view in enumerate(views):
            colour = passed_colour(beam, len(views))
            bars += [(each, colour, "c0") for each in view.senders if each.is_passed]
        self.bars.setVisible(bool(bars))
        levels = np.array([each.level_db for each, *_ in bars])
        if bars:
            low, high = np.transpose([each.band for each, *_ in bars]) * scale
            self.bars.setOpts(
                x0=low,
                x1=high,
                y0=-20,
                height=np.maximum(levels + 20, 0),
                pens=[pg.mkPen(colour) for _, colour, _ in bars],
                brushes=[pg.mkBrush(colour + opacity) for _, colour, opacity in bars],
            )
        # It only grows, so that the scale stands still while senders come and go.
        self._top = max(self._top, 10 * np.ceil(levels.max(initial=10) / 10 + 0.2))
        self.setYRange(-10, self._top, padding=0.03)


class TimelinePlot(Plot):
    """Who was on: direction against time, or with no geometry frequency."""

    def __init__(self, history: float) -> None:
        super().__init__("Who was on")
        self.label_axes("time (s)", "")
        self.setXRange(-history, 0, padding=0.05)
        self.image = pg.ImageItem(axisOrder="col-major")
        self.addItem(self.image, ignoreBounds=True)
        self._history = history
        self._field: Band | None = None

    def show_histories(self, view: BeamView, histories: Sequence[Sequence[Moment]]) -> None:
        self.retitle(f"Who was on: {_legend(len(histories))}")
        low, high, scale = self._scale_for(view)
        now = max(history[-1].seconds for history in histories)
        times = now + np.linspace(-self._history, 0, COLUMNS + 1)[1:]
        pixels = np.zeros((COLUMNS, ROWS, 4), np.uint8)
        layers = [(histories[0], False, INTERFERER)]
        layers += [
            (each, True, passed_colour(j, len(histories))) for j, each in enumerate(histories)
        ]
        for history, is_passed, colour in layers:
            is_on = _rows(history, is_passed, view.has_geometry, low, high)
            seconds = np.array([each.seconds for each in history])
            newest = seconds.searchsorted(times, "right") - 1
            is_known = (newest >= 0) & (times - seconds[newest] < LONGEST_GAP)
            opacity = 255 if is_passed or view.has_geometry else 90
            pixels[is_on[newest] & is_known[:, None]] = *pg.mkColor(colour).getRgb()[:3], opacity
        self.image.setImage(pixels, levels=None, autoLevels=False)
        self.image.setRect(
            QtCore.QRectF(-self._history, low * scale, self._history, (high - low) * scale)
        )

    def _scale_for(self, view: BeamView) -> tuple[float, float, float]:
        """The axis's ends in degrees or in cycles per sample, and what one of those is on it."""
        if not view.has_geometry:
            self._field, band = None, _shown_band(view)
            return *band, self.frequency_axis("left", *band, view.sample_rate)
        if (field := (view.angles[0], view.angles[-1])) != self._field:
            self._field, self._frequencies = field, None
            self.setYRange(*field, padding=0.08)
            self.getAxis("left").setLabel("degrees", **LABEL)
            self.getAxis("left").setTicks([[(a, f"{a:.0f}") for a in np.linspace(*field, 5)]])
        return *field, 1.0


def _rows(
    history: Sequence[Moment], is_passed: bool, by_angle: bool, low: float, high: float
) -> np.ndarray:
    """(moments, ROWS): where between `low` and `high` the passed senders were, or the nulled."""
    is_on, step = np.zeros((len(history), ROWS), bool), (high - low) / ROWS
    for row, moment in zip(is_on, history, strict=True):
        for each in moment.senders:
            if each.is_passed != is_passed or (each.angle is not None) != by_angle:
                continue
            first, last = each.band if each.angle is None else [(each.angle - low) % 360 + low] * 2
            middle, half = (
                ((first + last) / 2 - low) / step,
                max((last - first) / step, MARK_ROWS) / 2,
            )
            row[max(round(middle - half), 0) : max(round(middle + half), 0)] = True
    return is_on
