"""Where a receiver's stream is not continuous: retunes, overflows and calibrations."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._base import checks
from ..stats.windows import Report

CALIBRATED_KEY = "pmpssm_calibrated"
"""The tag on the first sample under a new calibration."""
ANTENNA_DATA = {"phase_state": 4, "noise_source": 0}
"""What a KrakenSDR's tags say while its samples are calibrated and come from the antennas."""
TAG_KEYS = ("rx_freq", "rx_rate", "rx_time", CALIBRATED_KEY, *ANTENNA_DATA)
SUSPENDED = "the receiver is calibrating (phase_state, noise_source), so the last weights are kept"
SAME_HERTZ = 1e-3  # the channels of one USRP report frequencies some microhertz apart
DISAGREEMENT = 0.005  # of the frequency; it moves a direction of 45 degrees by 0.3


@dataclass(frozen=True)
class Break:
    position: int
    """The first sample after it."""
    frequency: float | None
    """The tuner's new frequency in Hz, for a retune."""
    changes_array: bool
    """Whether what was learnt before it is void, as after a retune or a calibration."""
    sample_rate: float | None = None
    """From an rx_rate tag on the same sample."""
    is_antenna_data: bool = True
    """Whether the samples from here on are calibrated antenna data. Nothing else is learnt from."""


class Breaks:
    """Reads the tags of UHD and its like. A tag that only repeats what is known is no break.

    Nor is a gap in time within two windows of `snapshots` of the last gap: a gap does little harm
    to a covariance, and tags that recur must leave something to train on.
    """

    def __init__(self, report: Report, snapshots: int = 0) -> None:
        self._report, self._snapshots = report, snapshots
        self._breaks: deque[Break] = deque()
        self._frequency: float | None = None
        self._rate: float | None = None
        self._seen_rate: float | None = None  # between the last two rx_time tags
        self._clock: tuple[int, float, float] | None = None  # position, seconds, their fraction
        self._last_gap = -math.inf
        self._state: dict[str, int] = {}

    @property
    def is_antenna_data(self) -> bool:
        """As on a Break, after the newest tags."""
        return self._state.items() <= ANTENNA_DATA.items()

    @property
    def has_rate(self) -> bool:
        return self._rate is not None

    @property
    def next_position(self) -> float:
        return self._breaks[0].position if self._breaks else math.inf

    def note(self, position: int, tags: Mapping[str, Any]) -> None:
        """Take the tags of one sample. Positions must rise."""
        is_gap = "rx_time" in tags and self._time_jumps(position, tags["rx_time"])
        if is_gap:
            is_gap, self._last_gap = position - self._last_gap >= 2 * self._snapshots, position
        rate, frequency = self._hertz(tags, "rx_rate"), self._hertz(tags, "rx_freq")
        rate = None if rate == self._rate else rate
        if frequency and abs(frequency - (self._frequency or 0)) < SAME_HERTZ:
            frequency = None
        self._rate, self._frequency = rate or self._rate, frequency or self._frequency
        last_state, self._state = self._state, self._state | self._state_in(tags)
        changes_array = bool(frequency) or CALIBRATED_KEY in tags or self._state != last_state
        if is_gap or changes_array or rate:
            found = Break(position, frequency, changes_array, rate, self.is_antenna_data)
            self._breaks.append(found)

    def before(self, end: int) -> Break | None:
        """Take out the breaks before sample `end`, as one: the last, with the last retune."""
        found = None
        while self.next_position < end:
            last, found = found, self._breaks.popleft()
            if last:
                found = replace(
                    found,
                    frequency=found.frequency or last.frequency,
                    changes_array=found.changes_array or last.changes_array,
                    sample_rate=found.sample_rate or last.sample_rate,
                )
        return found

    def _hertz(self, tags: Mapping[str, Any], key: str) -> float | None:
        try:
            return checks.positive(key, tags[key]) if key in tags else None
        except ValueError:
            self._report((f"an {key} tag is ignored; it must be a number of Hz above 0",))
            return None

    def _state_in(self, tags: Mapping[str, Any]) -> dict[str, int]:
        state = {}
        for key in ANTENNA_DATA.keys() & tags.keys():
            try:
                state[key] = int(tags[key])
            except (TypeError, ValueError, OverflowError):
                self._report((f"a {key} tag is ignored; it must be a whole number or a bool",))
        return state

    def _time_jumps(self, position: int, time: Any) -> bool:
        """A decimator leaves rx_rate stale, so the rate between the earlier tags counts too."""
        last = self._clock
        try:
            self._clock = now = (position, float(time[0]), float(time[1]))
        except (TypeError, ValueError, LookupError):
            self._clock = None
            return True
        if last is None:
            return position > 0
        seconds, count = (now[1] - last[1]) + (now[2] - last[2]), position - last[0]
        rates = [each for each in (self._rate, self._seen_rate) if each]
        self._seen_rate = count / seconds if seconds > 0 else None
        # A decimator rounds each tag's offset, so two intervals may differ by up to two samples.
        return not any(abs(seconds * rate - count) < 2.5 for rate in rates)


class Tuning:
    """The frequency at the antennas, from the user's `stated` one and the tuner's rx_freq tags.

    offset: Hz by which the antennas' frequency lies above the tag's, as behind a converter. With
        None it is taken for 0, and a first tag that contradicts `stated` is a fault.
    """

    def __init__(self, stated: float | None, offset: float | None = None) -> None:
        self._offset = None if offset is None else checks.number("frequency_offset", offset)
        self._stated = stated
        self.restart()

    def restart(self) -> None:
        self.faults: tuple[str, ...] = ()
        self._is_first = True

    def state(self, frequency: float) -> None:
        """The user says that the antennas are at `frequency` (Hz) now."""
        self._stated, self.faults = frequency, ()

    def at_antennas(self, tag: float, position: int = 0) -> float:
        """Hz, for an rx_freq `tag` on sample `position`."""
        in_doubt = self._offset is None and (self.faults or (self._is_first and position < 4096))
        self.faults, self._is_first = (), False
        if in_doubt and self._stated and abs(tag / self._stated - 1) > DISAGREEMENT:
            self.faults = (
                f"frequency is {self._stated / 1e6:.9g} MHz but the rx_freq tag says "
                f"{tag / 1e6:.9g} MHz, and the array follows the tag; behind a converter or a "
                f"translating filter give frequency_offset={self._stated - tag:.9g}, or 0 if the "
                "tag is right",
            )
        return tag + (self._offset or 0.0)
