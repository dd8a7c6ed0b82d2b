"""The beam display's window: plots under a line of text for each beam."""

from __future__ import annotations

import html
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtWidgets

from pmpssm.report.beam_view import BeamView
from pmpssm.report.palette import INTERFERER, beam_colour
from pmpssm.report.senders import Moment

from .beam_plots import FrequencyPlot, PatternPlot, SinrPlot, SpectrumPlot
from .sender_plots import LevelPlot, TimelinePlot

DRAWING_SHARE = 0.05  # of the time, at most: drawing holds the Python lock that the stream needs
LONGEST_WAIT = 1.0  # seconds between frames, however busy the machine is
FIRST_WINDOW = QtCore.QSize(1000, 480)  # holds the display with no title cut off


class BeamWidget(QtWidgets.QWidget):
    """Calls `draw` for each frame while it is visible, at least `update_time` seconds apart."""

    def __init__(
        self, dynamic_range_db: float, history: float, update_time: float, draw: Callable[[], None]
    ) -> None:
        super().__init__()
        self.summary = QtWidgets.QLabel("Waiting for the beamformer's status")
        self.summary.setTextFormat(QtCore.Qt.TextFormat.RichText)
        self.summary.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self.faults = QtWidgets.QLabel()  # it keeps a line when empty, or the plots would jump
        self.faults.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.faults.setWordWrap(True)
        self.faults.setStyleSheet(f"color: {INTERFERER}; font-size: 9pt")
        self.pattern = PatternPlot(dynamic_range_db)
        self.spectrum = SpectrumPlot(dynamic_range_db)
        self.frequencies = FrequencyPlot(dynamic_range_db)
        self.levels = LevelPlot()
        self.timeline = TimelinePlot(history)
        self.sinr = SinrPlot(history)
        self._lay_out()
        self._draw, self._update_time = draw, update_time
        self._frame_seconds, self._was_shown = 0.0, False
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._frame)
        self._timer.start(round(1000 * update_time))

    def show_beams(self, views: Sequence[BeamView], histories: Sequence[Sequence[Moment]]) -> None:
        """Each beam's view, and its history with the newest last."""
        lines = [html.escape(each.summary) for each in views]
        if len(lines) > 1:
            lines = [
                f"<font color='{beam_colour(beam)}'>■ beam {beam}</font>   {line}"
                for beam, line in enumerate(lines)
            ]
        faults = "   ·   ".join(dict.fromkeys(each for view in views for each in view.faults))
        self.summary.setText(
            f"<div style='white-space: pre; font-size: 10pt'>{'<br>'.join(lines)}</div>"
        )
        self.faults.setText(faults)
        has_geometry = views[0].has_geometry
        for plot, has_meaning in (
            (self.pattern, has_geometry),
            (self.spectrum, has_geometry),
            (self.levels, not has_geometry),
            (self.frequencies, len(views[0].frequencies) > 0),
        ):
            self._canvases[plot].setVisible(has_meaning)
            if has_meaning:
                plot.show_views(views)
        self.timeline.show_histories(views[0], histories)
        self.sinr.show_histories([np.array([each[:2] for each in own]).T for own in histories])

    def showEvent(self, event: Any) -> None:
        """Companion's window scrolls, and so would open too small for the display."""
        if not self._was_shown and (window := self.window()) and window is not self:
            window.resize(window.size().expandedTo(FIRST_WINDOW))
        self._was_shown = True
        super().showEvent(event)

    def _lay_out(self) -> None:
        groups = (
            {self.pattern: 1, self.levels: 1},
            {self.spectrum: 1, self.frequencies: 1},
            {self.timeline: 3, self.sinr: 2},
        )
        self._canvases = {plot: _Canvas(plot) for group in groups for plot in group}
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.addWidget(self.summary, 0, 0, 1, 2)
        grid.addWidget(self.faults, 3, 0, 1, 2)
        for group, place in zip(groups, ((1, 0, 2, 1), (1, 1, 1, 1), (2, 1, 1, 1)), strict=True):
            row = QtWidgets.QHBoxLayout()
            for plot, stretch in group.items():
                row.addWidget(self._canvases[plot], stretch)
            grid.addLayout(row, *place)
        grid.setRowStretch(1, 1)
        grid.setRowStretch(2, 1)
        grid.setColumnStretch(0, 2)
        grid.setColumnStretch(1, 3)
        for plot in (self.levels, self.frequencies):  # until a status calls for them
            self._canvases[plot].hide()
        self.setMinimumSize(720, 380)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)

    def _frame(self) -> None:
        if not self.isVisible() or (self.window() or self).isMinimized():
            return
        began = time.perf_counter()
        self._draw()
        # Qt paints later, so this counts the last frame's painting.
        painting = sum(each.take_seconds() for each in self._canvases.values())
        seconds = min(time.perf_counter() - began + painting, LONGEST_WAIT * DRAWING_SHARE)
        self._frame_seconds += 0.2 * (seconds - self._frame_seconds)
        wait = max(self._update_time, self._frame_seconds / DRAWING_SHARE)
        self._timer.setInterval(round(1000 * wait))


class _Canvas(pg.GraphicsView):
    """Shows one plot, and counts the time that painting it takes."""

    def __init__(self, plot: pg.PlotItem) -> None:
        super().__init__(background="w")
        self.setCentralItem(plot)
        self._seconds = 0.0

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(440, 200)

    def paintEvent(self, event: Any) -> None:
        began = time.perf_counter()
        super().paintEvent(event)
        self._seconds += time.perf_counter() - began

    def take_seconds(self) -> float:
        seconds, self._seconds = self._seconds, 0.0
        return seconds
