"""The parameters of a simulated scene, and their checks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from ..arrays.angles import checked_angle
from ..arrays.array import Array
from .waveforms import GOLDEN, WAVEFORMS, Waveform

LEVELS_DB = (-200.0, 120.0)
MIN_BANDWIDTH = 0.005
MAX_ECHOES = 16
MAX_CHANNEL_DELAY = 100.0  # samples
MAX_SPEED = 10_000.0  # degrees per million samples
MAX_FADING = 1000.0  # cycles per million samples

PerInterferer = float | Sequence[float]


@dataclass(frozen=True)
class Source:
    """One emitter, checked. It is on for `pulse` samples of each `period`, from `onset` on."""

    waveform: Waveform
    angle: float
    elevation: float
    level_db: float
    centre: float
    speed: float
    """Degrees per sample."""
    doppler: float
    """The largest Doppler shift of its fading, in cycles per sample."""
    period: int
    pulse: int
    onset: int
    is_wanted: bool

    @property
    def is_still(self) -> bool:
        return not (self.speed or self.doppler)

    def is_on(self, samples: np.ndarray) -> np.ndarray:
        return (samples - self.onset) % self.period < self.pulse


@dataclass(frozen=True, eq=False)
class Emitters:
    """What an array hears over white noise of unit power, and how it and its receiver are off.

    The fields are the parameters of the array source block, whose help describes them.
    """

    array: Array
    look: float = 10.0
    look_error: float = 0.0
    snr_db: float = 10.0
    waveform: str = "gaussian"
    interferer_angles: Sequence[float] = (30.0, 50.0)
    inr_db: PerInterferer = 30.0
    interferer_waveforms: str | Sequence[str] = "gaussian"
    position_error: float = 0.0
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    samples_per_symbol: int = 1
    elevation: float = 0.0
    interferer_elevations: PerInterferer = 0.0
    bandwidth: float = 1.0
    interferer_bandwidths: PerInterferer = 1.0
    centre: float = 0.0
    interferer_centres: PerInterferer = 0.0
    duty: float = 1.0
    interferer_duties: PerInterferer = 1.0
    period: int = 20_000
    interferer_speeds: PerInterferer = 0.0
    echoes: int = 0
    channel_delay: float = 0.0
    dc_db: float | None = None
    image_db: float | None = None
    preamble: ArrayLike | None = None
    fading: float = 0.0
    interferer_fadings: PerInterferer = 0.0
    turn_angles: Sequence[float] = ()

    def __post_init__(self) -> None:
        checks.number("position_error", self.position_error, 0.0, 1.0)
        checks.number("gain_error_db", self.gain_error_db, 0.0, 20.0)
        checks.number("phase_error_deg", self.phase_error_deg, 0.0, 1000.0)
        checks.whole_number("echoes", self.echoes, 0, MAX_ECHOES)
        checks.number("channel_delay", self.channel_delay, 0.0, MAX_CHANNEL_DELAY)
        if self.dc_db is not None:
            checks.number("dc_db", self.dc_db, *LEVELS_DB)
        if self.image_db is not None:
            checks.number("image_db", self.image_db, LEVELS_DB[0], 0.0)
        pulse = self.sources[0].pulse
        if len(self.preamble_samples) > pulse:
            raise ValueError(
                f"preamble has {len(self.preamble_samples)} samples; it must fit into the {pulse} "
                "for which the signal is on in each period"
            )

    @cached_property
    def sources(self) -> list[Source]:
        """The signal, the interferers, and then those who take turns with the signal."""
        period = checks.whole_number("period", self.period, 1, 10**12)
        per_symbol = checks.whole_number("samples_per_symbol", self.samples_per_symbol, 1, 64)
        look = checked_angle("look", self.look, self.array)
        angles = [look + checks.number("look_error", self.look_error, -180.0, 180.0)]
        angles += _angles("interferer_angles", self.interferer_angles)
        turn_angles = _angles("turn_angles", self.turn_angles)

        def each(signal: str | None, others: str, *limits: Any) -> list[Any]:
            check = checks.number if len(limits) == 2 else checks.choice
            values = _one_each(others, getattr(self, others), len(angles) - 1)
            first = check(signal, getattr(self, signal), *limits) if signal else 0.0  # type: ignore
            return [first, *(check(others, value, *limits) for value in values)]  # type: ignore

        kinds = each("waveform", "interferer_waveforms", WAVEFORMS)
        levels_db = each("snr_db", "inr_db", *LEVELS_DB)
        elevations = each("elevation", "interferer_elevations", -90.0, 90.0)
        bandwidths = each("bandwidth", "interferer_bandwidths", MIN_BANDWIDTH, 1.0)
        centres = each("centre", "interferer_centres", -0.5, 0.5)
        duties = each("duty", "interferer_duties", 0.0, 1.0)
        speeds = each(None, "interferer_speeds", -MAX_SPEED, MAX_SPEED)
        fadings = each("fading", "interferer_fadings", 0.0, MAX_FADING)
        sources = [
            Source(
                # A tone that is given a centre lies right on it.
                Waveform(
                    kind, k, 0 if kind == "tone" and centres[k] else bandwidths[k], per_symbol
                ),
                angles[k],
                elevations[k],
                levels_db[k],
                centres[k],
                speeds[k] / 1e6,
                fadings[k] / 1e6,
                period if k else period * (1 + len(turn_angles)),
                round(duties[k] * period),
                round(k * GOLDEN % 1.0 * period),
                not k,
            )
            for k, kind in enumerate(kinds)
        ]
        for turn, angle in enumerate(turn_angles, 1):
            waveform = replace(sources[0].waveform, index=len(sources))
            sources.append(replace(sources[0], waveform=waveform, angle=angle, onset=turn * period))
        return sources

    @cached_property
    def preamble_samples(self) -> np.ndarray:
        """The preamble at unit power; empty for none."""
        if self.preamble is None:
            return np.empty(0, complex)
        try:
            samples = np.array(self.preamble, complex)
        except (TypeError, ValueError):
            samples = np.empty(0)
        if samples.ndim != 1 or not samples.any() or not np.isfinite(samples).all():
            raise ValueError(
                f"preamble is {self.preamble!r:.60}; it must be None, or a list of finite samples "
                "that are not all zero"
            )
        return samples / np.sqrt(np.mean(np.abs(samples) ** 2))


def _angles(name: str, values: object) -> list[float]:
    return [
        checks.number(f"an entry of {name}", each, -720.0, 720.0) for each in checks.listed(values)
    ]


def _one_each(name: str, values: object, count: int) -> list[Any]:
    given = checks.listed(values)
    if len(given) not in (1, count) and count:
        raise ValueError(
            f"{name} is {values!r}; it must be one value, or one for each of the {count} "
            "interferer_angles"
        )
    return given * count if len(given) == 1 else given[:count]
