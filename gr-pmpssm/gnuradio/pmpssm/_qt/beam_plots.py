"""The beam display's plots. Each shows all beams, the first in full."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5 import QtGui, QtWidgets

from pmpssm._base.units import frequency_unit
from pmpssm.arrays.array import directions, wrap
from pmpssm.report.beam_view import BeamView
from pmpssm.report.palette import INTERFERER, SIGNAL, beam_colour

INK, GRID, CURVE = "#333333", "#d8d8d8", beam_colour(0)
HORIZON = BEFORE = "#8c8c8c"
SECTOR, BEAM = "#1a985030", "#1f62b028"  # translucent
LABEL = {"color": INK, "font-size": "9pt"}
LEGEND = " &nbsp; ".join(
    f"<font color='{colour}'>{mark}</font> {name}"
    for colour, mark, name in (
        ("#b5dfc5", "■", "look sector"),
        (SIGNAL, "●", "signal"),
        (INTERFERER, "●", "interferer"),
    )
)


class Plot(pg.PlotItem):
    """Its ranges follow the data, never the mouse."""

    def __init__(self, title: str) -> None:
        super().__init__(enableMenu=False)
        self.retitle(title)
        self._beam_curves: list[pg.PlotCurveItem] = []
        self._frequencies: tuple[float, float, float | None] | None = None
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.disableAutoRange()
        self.layout.setContentsMargins(4, 4, 16, 4)

    def retitle(self, title: str) -> None:
        if title != self.titleLabel.text:
            self.setTitle(title, color=INK, size="10pt")

    def beam_curve(self, beam: int) -> pg.PlotCurveItem:
        """In that beam's colour, and made when it is first wanted."""
        while len(self._beam_curves) <= beam:
            colour = beam_colour(len(self._beam_curves))
            self._beam_curves.append(self.add_curve(colour, connect="finite"))
        return self._beam_curves[beam]

    def label_axes(self, bottom: str, left: str) -> None:
        for side, text in (("bottom", bottom), ("left", left)):
            axis = self.getAxis(side)
            axis.setPen(GRID)
            axis.setTextPen(INK)
            axis.setLabel(text, **LABEL)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=0, tickFont=_small_font())
            axis.setGrid(255)
            axis.setZValue(-1000)
            # Painting an axis costs more than all the curves, and it seldom changes.
            axis.setCacheMode(QtWidgets.QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.getAxis("left").setWidth(44)

    def frequency_axis(self, side: str, low: float, high: float, rate: float | None) -> float:
        """Show `low` to `high` cycles per sample on that side. Returns one of them in its unit."""
        scale, unit = frequency_unit(rate)
        if (low, high, rate) != self._frequencies:
            self._frequencies = low, high, rate
            set_range = self.setXRange if side == "bottom" else self.setYRange
            set_range(low * scale, high * scale, padding=0.1)
            self.getAxis(side).setLabel(unit, **LABEL)
            ticks = np.linspace(low, high, 3) * scale
            self.getAxis(side).setTicks([[(each, f"{round(each, 9) + 0:.5g}") for each in ticks]])
        return scale

    def add_curve(
        self, colour: str | None, fill: str | None = None, **options: object
    ) -> pg.PlotCurveItem:
        """Pens stay one pixel wide: Qt is many times slower with wider ones."""
        if fill:
            options |= {"brush": fill, "fillLevel": "enclosed"}
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour), antialias=True, **options)
        self.addItem(curve, ignoreBounds=True)
        return curve


class _AnglePlot(Plot):
    """A curve over angle, with the look sector and a line towards each source.

    A subclass says where an angle and a level lie, and draws its own scale.
    """

    def __init__(self, title: str, dynamic_range_db: float) -> None:
        super().__init__(title)
        self.floor_db = -dynamic_range_db
        self.sector = self.add_curve(None, SECTOR)
        self.signal = self.add_curve(SIGNAL, connect="pairs")
        self.interferers = self.add_curve(INTERFERER, connect="pairs")
        self._field = (0.0, 0.0)

    def points(self, angles: ArrayLike, levels_db: ArrayLike) -> np.ndarray:
        """(2, N): x and y."""
        raise NotImplementedError

    def draw_scale(self, low: float, high: float) -> None:
        """For a field of view from `low` to `high` degrees."""
        raise NotImplementedError

    def show_views(self, views: Sequence[BeamView]) -> None:
        view = views[0]
        if (field := (view.angles[0], view.angles[-1])) != self._field:
            self._field = field
            self.draw_scale(*field)
        outline = [np.empty((2, 0))]
        for start, end in (span for each in views for span in each.look_spans):
            angles = np.r_[start, np.linspace(start, end, 40), end]
            outline.append(self.points(angles, np.r_[self.floor_db, np.zeros(40), self.floor_db]))
        self.sector.setData(*np.hstack(outline))
        signals, interferers = _marked(views)
        self.signal.setData(*self.rays(signals))
        self.interferers.setData(*self.rays(interferers))

    def rays(self, angles: np.ndarray) -> np.ndarray:
        """Pairs of points, from the floor to 0 dB."""
        return self.points(np.repeat(angles, 2), np.tile((self.floor_db, 0.0), len(angles)))


class PatternPlot(_AnglePlot):
    """Polar, as the array is seen from above: 0 degrees up, angles clockwise."""

    def __init__(self, dynamic_range_db: float) -> None:
        super().__init__("Beam pattern", dynamic_range_db)
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setAspectLocked()
        self._grid = self.add_curve(GRID, connect="finite")
        self._grid.setZValue(-1)
        self._labels: list[pg.TextItem] = []
        self.horizon = self.add_curve(HORIZON)
        self.curve = self.add_curve(CURVE, BEAM)
        self._beam_curves.append(self.curve)
        self._marks = pg.ScatterPlotItem(size=11, pen=None, antialias=True)
        self.addItem(self._marks, ignoreBounds=True)
        self._brushes = pg.mkBrush(SIGNAL), pg.mkBrush(INTERFERER)
        self.layout.addItem(pg.LabelItem(LEGEND, color=INK, size="9pt"), 4, 1)

    def points(self, angles: ArrayLike, levels_db: ArrayLike) -> np.ndarray:
        return directions(angles) * np.maximum(0.0, 1 - np.asarray(levels_db) / self.floor_db)

    def draw_scale(self, low: float, high: float) -> None:
        arc, gap = np.linspace(low, high, 121), np.full((2, 1), np.nan)
        spokes = _multiples(30, low, min(high, low + 359))
        rings = -_multiples(10 * np.ceil(-self.floor_db / 40), 0, -self.floor_db - 1)
        lines = [self.points(arc, level) for level in rings]
        lines += [self.rays(np.array([angle])) for angle in (low, *spokes, high)]
        self._grid.setData(*np.hstack([part for line in lines for part in (line, gap)]))
        for label in self._labels:
            self.removeItem(label)
        self._labels = [self._label(f"{a:.0f}°", 1.12 * directions(a)) for a in spokes]
        self._labels += [
            self._label(f"{level:.0f} dB", self.points(low, level), 0) for level in rings[1:]
        ]
        x, y = np.c_[1.19 * directions(arc), (0, -0.1)]
        self.setRange(xRange=(x.min(), x.max()), yRange=(y.min(), y.max()), padding=0.02)

    def show_views(self, views: Sequence[BeamView]) -> None:
        super().show_views(views)
        for beam, view in enumerate(views):
            self.beam_curve(beam).setData(*self.points(view.angles, view.pattern_db))
        view = views[0]
        if view.horizon_db is None:
            self.retitle("Beam pattern")
            self.horizon.setData([], [])
        else:
            horizon = f"<font color='{HORIZON}'>horizon</font>"
            self.retitle(f"Beam at elevation {view.elevation:.0f}°, and {horizon}")
            self.horizon.setData(*self.points(view.angles, view.horizon_db))
        signals, interferers = _marked(views)
        brushes = [self._brushes[0]] * len(signals) + [self._brushes[1]] * len(interferers)
        self._marks.setData(*directions(np.r_[signals, interferers]), brush=brushes)

    def _label(self, text: str, place: np.ndarray, height: float = 0.5) -> pg.TextItem:
        label = pg.TextItem(text, color=INK, anchor=(0.5, height))
        label.setFont(_small_font())
        label.setPos(*place)
        self.addItem(label, ignoreBounds=True)
        return label


class SpectrumPlot(_AnglePlot):
    def __init__(self, dynamic_range_db: float) -> None:
        super().__init__("Spatial spectrum", dynamic_range_db)
        self.label_axes("angle (degrees)", "dB")
        self.setYRange(self.floor_db, 0, padding=0.08)
        self.curve = self.add_curve(CURVE)

    def points(self, angles: ArrayLike, levels_db: ArrayLike) -> np.ndarray:
        return np.array((angles, np.maximum(levels_db, self.floor_db)))

    def draw_scale(self, low: float, high: float) -> None:
        self.setXRange(low, high, padding=0.05)
        ticks = _multiples((high - low) / 6, low, high)
        self.getAxis("bottom").setTicks([[(angle, f"{angle:.0f}") for angle in ticks]])

    def show_views(self, views: Sequence[BeamView]) -> None:
        super().show_views(views)
        view = views[0]
        if view.spectrum_db is None:
            self.curve.setData([], [])
        else:
            self.curve.setData(*self.points(view.angles, view.spectrum_db))


class FrequencyPlot(Plot):
    """An element's spectrum, and each beam's."""

    def __init__(self, dynamic_range_db: float) -> None:
        super().__init__(
            f"<font color='{BEFORE}'>Before</font> and <font color='{CURVE}'>after</font>"
        )
        self.label_axes("", "dB")
        self.setYRange(-dynamic_range_db, 0, padding=0.08)
        self.before, self.curve = self.add_curve(BEFORE), self.beam_curve(0)
        self.channel = self.add_curve(None, SECTOR)
        self._floor_db = -dynamic_range_db

    def show_views(self, views: Sequence[BeamView]) -> None:
        scale = self.frequency_axis("bottom", -0.5, 0.5, views[0].sample_rate)
        edges = np.repeat(views[0].wanted_band or (), 2) * scale
        self.channel.setData(edges, np.array((1, 0, 0, 1))[: len(edges)] * self._floor_db)
        drawn = [(self.before, views[0], views[0].before_db)]
        drawn += [(self.beam_curve(beam), each, each.after_db) for beam, each in enumerate(views)]
        for curve, view, levels_db in drawn:
            curve.setData(view.frequencies * scale, np.maximum(levels_db, self._floor_db))


class SinrPlot(Plot):
    def __init__(self, history: float) -> None:
        super().__init__("Estimated SINR")
        self.label_axes("time (s)", "dB")
        self.setXRange(-history, 0, padding=0.05)
        self.curve = self.beam_curve(0)
        self._history, self._tens = history, (0.0, 0.0)

    def show_histories(self, histories: Sequence[np.ndarray]) -> None:
        """Each beam's is (2, N): seconds and dB, the newest last."""
        now, known = max(seconds[-1] for seconds, _ in histories), np.empty(0)
        for beam, (seconds, sinr_db) in enumerate(histories):
            shown = seconds >= now - self._history
            self.beam_curve(beam).setData(seconds[shown] - now, sinr_db[shown])
            known = np.r_[known, np.clip(sinr_db[shown & np.isfinite(sinr_db)], -30, 200)]
        # Whole tens, so that the scale stands still.
        low, high = (
            np.floor((known.min(initial=2) - 2) / 10),
            np.ceil(known.max(initial=0) / 10 + 0.2),
        )
        if (low, high) != self._tens:
            self._tens = low, high
            self.setYRange(10 * low, 10 * high, padding=0.08)
            ticks = _multiples(10 * np.ceil((high - low) / 4), 10 * low, 10 * high)
            self.getAxis("left").setTicks([[(each, f"{each:.0f}") for each in ticks]])


def _marked(views: Sequence[BeamView]) -> tuple[np.ndarray, np.ndarray]:
    """The angles of all beams' signals, and of the interferers that are no beam's signal."""
    signals = np.concatenate([each.signal_angles for each in views])
    others = views[0].interferer_angles
    apart = np.abs(wrap(others[:, None] - signals[len(views[0].signal_angles) :]))
    return signals, others[apart.min(1, initial=180) > 2]


def _multiples(step: float, low: float, high: float) -> np.ndarray:
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0  # never -0


def _small_font() -> QtGui.QFont:
    font = QtGui.QFont()
    font.setPointSize(8)
    return font
