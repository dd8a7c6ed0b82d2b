"""Shows the beam in a Qt window."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any

import pmt

from pmpssm._base import checks
from pmpssm._base.blas_threads import single_thread
from pmpssm._base.optional import require
from pmpssm.engine.settings import MOST_BEAMS
from pmpssm.report.beam_view import beam_view, present_sinr_db
from pmpssm.report.senders import KEYS, Moment, senders_in

from ._runtime.block import Block
from ._runtime.messages import from_message, to_python

MOST_POINTS = 400  # of history, however fast the updates come


class beam_display(Block):
    """The beam pattern, spectra over angle and frequency, who was on, and the SINR.

    Input: a beamformer's messages on `status`. Each beam's newest is drawn, in Qt's own thread.

    dynamic_range_db: how far below their peaks the pattern and the spectrum are shown.
    history: the seconds for which the SINR and who was on are shown.
    update_time: the least seconds between frames. Frames that are slow to draw come less often.
    """

    def __init__(
        self, *, dynamic_range_db: float = 60.0, history: float = 20.0, update_time: float = 0.1
    ) -> None:
        dynamic_range_db = checks.number("dynamic_range_db", dynamic_range_db, 10.0, 150.0)
        history = checks.number("history", history, 1.0, 86_400.0)
        update_time = checks.number("update_time", update_time, 0.01, 60.0)
        # PyQt5 comes first: pyqtgraph would choose Qt 6, and GNU Radio's widgets are Qt 5.
        widgets = require("PyQt5.QtWidgets", "the beam display")
        require("pyqtgraph", "the beam display")
        if widgets.QApplication.instance() is None:  # Qt would abort the process
            raise RuntimeError(
                "the beam display needs a QApplication; create one first, or in GNU Radio "
                "Companion set Generate Options to QT GUI"
            )
        from ._qt.beam_widget import BeamWidget

        super().__init__("beam_display", [], [])
        self._newest: dict[int, Any] = {}  # by beam
        self._is_drawn = True
        self._histories: dict[int, deque[Moment]] = {}
        self._seconds_per_point = history / MOST_POINTS
        self._widget = BeamWidget(dynamic_range_db, history, update_time, self._draw)
        self.add_message_input("status", self._take)

    def widget(self) -> Any:
        """The QWidget, to be shown or put into a layout."""
        return self._widget

    def _take(self, message: Any) -> None:
        """Kept short: this thread shares Python's lock with the stream's."""
        if not (pmt.is_dict(message) and pmt.dict_has_key(message, pmt.intern("sinr_db"))):
            raise ValueError("it must be the status of a beamformer")

        def entry(key: str) -> Any:
            return to_python(pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL))

        beam, now = checks.whole_number("beam", entry("beam") or 0, 0, MOST_BEAMS), time.monotonic()
        history = self._histories.setdefault(beam, deque(maxlen=MOST_POINTS + 1))
        if not history or now - history[-1].seconds >= self._seconds_per_point:
            status = {key: entry(key) for key in (*KEYS, "bypass")}
            sinr_db = present_sinr_db(status)
            senders = [] if status["bypass"] else senders_in(status)
            history.append(Moment(now, math.nan if sinr_db is None else float(sinr_db), senders))
        self._newest[beam], self._is_drawn = message, False

    def _draw(self) -> None:
        if self._is_drawn:
            return
        self._is_drawn = True
        newest = sorted(self._newest.copy().items())
        try:
            with single_thread():
                views = [beam_view(from_message(message)) for _, message in newest]
            self._widget.show_beams(views, [self._histories[beam].copy() for beam, _ in newest])
        except Exception as error:  # one that leaves a Qt slot ends the program
            self.refuse("a status", error)
