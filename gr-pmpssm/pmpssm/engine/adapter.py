"""The beams in use and the user's control over them, from any thread."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.blas_threads import blas_libraries, single_thread
from ..stats.windows import Report
from .breaks import SUSPENDED, Break, Tuning
from .combine import Combination, first_element
from .outcome import Outcome, status_of
from .settings import Settings

SETTINGS = ("look", "elevation", "sector", "method", "wanted_band")
SWITCHES = ("hold", "bypass", "reset")


class Adapter:
    """Whoever works out weights notes `epoch`, reads `settings`, and hands them to `publish`.

    The rest may be called from any thread, and never waits for that work.
    """

    def __init__(self, settings: Settings, report: Report, offset: float | None = None) -> None:
        blas_libraries()  # found now, so that the first update is not late
        self._tuning = Tuning(settings.array.frequency, offset)
        self._lock = threading.Lock()
        self.settings, self.report = settings, report
        self._is_rate_given = settings.sample_rate is not None
        self.hold = self.bypass = False
        self.is_suspended = False
        """Whether the receiver says that its samples are not to be learnt from. As `hold`."""
        self.log_exception: Callable[[Exception], object] = _log_exception
        self.announce: Callable[[], object] = lambda: None
        """Is called after an update that the user should hear of."""
        self.is_watched: Callable[[], bool] = lambda: False
        """Whether somebody waits to hear of updates."""
        self.epoch = 0
        """Rises when an update under way no longer counts."""
        self.era = 0
        """Rises when all that was learnt no longer counts."""
        self.outcome: Outcome
        self._forget()

    def weights(self, beam: int = 0) -> np.ndarray:
        """The best single w, (M,)."""
        beam = checks.whole_number("beam", beam, 0, len(self.settings.problems) - 1)
        size = self.settings.array.num_elements
        return first_element(size) if self.bypass else self.outcome.single(size)[beam].copy()

    def status(self, beam: int = 0) -> dict[str, Any]:
        with self._lock:
            settings, outcome, hold, bypass = self.settings, self.outcome, self.hold, self.bypass
        beam = checks.whole_number("beam", beam, 0, len(settings.problems) - 1)
        with single_thread():
            status = status_of(settings, outcome, beam, bypass)
        faults = dict.fromkeys(map(str, (*self._tuning.faults, *outcome.faults, *status["faults"])))
        return {**status, "hold": hold, "faults": [SUSPENDED] * self.is_suspended + list(faults)}

    def control(self, changes: Mapping[str, Any]) -> None:
        """As `Engine.control`. One bad entry raises ValueError and nothing changes."""
        for key in changes:
            checks.choice("a key", key, (*SETTINGS, "frequency", "beam", *SWITCHES))
        if changes.get("reset", False) is None:  # a message with no value
            changes = {**changes, "reset": True}
        switches = {key: checks.switch(key, changes[key]) for key in SWITCHES if key in changes}
        with self._lock:
            settings, beam = self.settings, changes.get("beam")
            if beam is not None:
                beam = checks.whole_number("beam", beam, 0, len(settings.problems) - 1)
            if wanted := {key: changes[key] for key in SETTINGS if key in changes}:
                settings = settings.changed(wanted, beam)
            if "frequency" in changes:
                frequency = checks.positive("frequency", changes["frequency"])
                settings = _tuned(settings, frequency)
                self._tuning.state(frequency)
                self.era += settings.carrier != self.settings.carrier
            self.epoch += bool(switches.get("hold")) and not self.hold
            self.hold = switches.get("hold", self.hold)
            self.bypass = switches.get("bypass", self.bypass)
            self._adopt(settings)
            if switches.get("reset"):
                self._forget()

    def follow(self, found: Break) -> None:
        """Take a break in the stream. The weights stay until there are new ones."""
        with self._lock:
            settings = self.settings
            try:
                if found.sample_rate and not self._is_rate_given:
                    settings = settings.changed({"sample_rate": found.sample_rate})
            except ValueError as error:
                self.report((f"an rx_rate tag is ignored: {error}",))
            try:
                if found.frequency:
                    frequency = self._tuning.at_antennas(found.frequency, found.position)
                    settings = _tuned(settings, checks.positive("the frequency", frequency))
            except ValueError as error:
                self._tuning.faults = ()
                self.report((f"an rx_freq tag is ignored: {error}",))
            self._adopt(settings)
            self.is_suspended = not found.is_antenna_data
            if found.changes_array:
                self.epoch, self.era = self.epoch + 1, self.era + 1
        self.report((SUSPENDED,) * self.is_suspended + self._tuning.faults)

    def restart(self) -> None:
        """A new stream begins. Weights on hold are kept for it, and nothing else is."""
        with self._lock:
            held = self.outcome
            self._tuning.restart()
            self.is_suspended = False
            self._forget()
            if self.hold:
                self.outcome = Outcome(held.beams, held.estimates, held.example)

    def publish(self, epoch: int, **changes: Any) -> None:
        """Change fields of the outcome, unless `epoch` is over."""
        with self._lock:
            if epoch != self.epoch:
                return
            self.outcome = self.outcome._replace(**changes)
        if faults := changes.get("faults"):
            self.report(map(str, faults))

    def _adopt(self, settings: Settings) -> None:
        if settings is not self.settings:
            is_turned = not np.array_equal(settings.plain_beams(), self.settings.plain_beams())
            self.settings = settings
            self.epoch += 1
            self.outcome = self.outcome._replace(ok=False)
            if is_turned and self.outcome.estimates is None:
                self.outcome = self.outcome._replace(beams=self._plain_beams())

    def _forget(self) -> None:
        self.epoch, self.era = self.epoch + 1, self.era + 1
        self.outcome = Outcome(self._plain_beams())

    def _plain_beams(self) -> Combination:
        return Combination.of(self.settings.plain_beams())


def _tuned(settings: Settings, frequency: float) -> Settings:
    return settings.changed({"array": settings.array.retuned(frequency), "carrier": frequency})


def _log_exception(error: Exception) -> None:
    logging.getLogger("pmpssm").error("an internal error; please report it", exc_info=error)
