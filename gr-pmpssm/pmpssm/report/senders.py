"""Who is on the air, as one status tells it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..arrays.mvdr import decibels
from ..methods.problem import UNSEEN_DB

WHOLE_BAND = (-0.5, 0.5)

KEYS = (
    *(f"signal_{name}" for name in ("angle", "elevation", "power", "band")),
    *(f"interferer_{name}" for name in ("angles", "elevations", "powers", "bands")),
    *("ok", "locked", "noise_power", "sinr_db", "look"),
)
"""Those of a status that `senders_in` reads."""

Band = tuple[float, float]


class Sender(NamedTuple):
    is_passed: bool
    angle: float | None
    """In degrees. None with no look, where nothing is known of the array."""
    elevation: float | None
    level_db: float
    """Over the noise, per element."""
    band: Band
    """From and to, in cycles per sample."""


class Moment(NamedTuple):
    """What the display keeps of a status."""

    seconds: float
    sinr_db: float
    senders: list[Sender]


def senders_in(status: Mapping[str, Any]) -> list[Sender]:
    """Those of the newest window: the one that is passed, then the nulled from the strongest down.

    Takes a message with its matrices flattened too.
    """
    noise = status.get("noise_power")
    if not (noise and status["ok"]):
        return []
    has_look, found = status["look"] is not None, []
    if hears_signal(status):
        band = _band(status["signal_band"])
        place = status["signal_angle"], status["signal_elevation"]
        found.append(Sender(True, *place, float(decibels(status["signal_power"] / noise)), band))
    powers, bands = status["interferer_powers"], np.reshape(status["interferer_bands"], (-1, 2))
    for k in np.argsort(np.negative(powers)):
        band, angle, elevation = _band(bands[k]), None, None
        if has_look:
            angle, elevation = status["interferer_angles"][k], status["interferer_elevations"][k]
        found.append(Sender(False, angle, elevation, float(decibels(powers[k] / noise)), band))
    return found


def hears_signal(status: Mapping[str, Any]) -> bool:
    """A beam stays on its signal through a pause, and the status then gives it next to no power."""
    is_heard = status["sinr_db"] is None or status["sinr_db"] >= UNSEEN_DB
    return bool(is_heard and status["signal_power"] and status.get("locked") is not False)


def _band(given: Any) -> Band:
    return WHOLE_BAND if given is None else (float(given[0]), float(given[1]))
