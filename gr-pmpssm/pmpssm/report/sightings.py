"""Follows one beam's senders through a recording, from a status now and then."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..arrays.angles import beamwidth, in_view
from ..arrays.array import Array, wrap
from ..arrays.mvdr import decibels
from ..methods.problem import UNSEEN_DB
from .senders import Sender, hears_signal, senders_in
from .survey import CROWDED, most_at_once

RARE = 0.1  # share of the time below which a weak sender is taken for chance
WEAK_DB = {True: 0.0, False: 10.0}  # where it is passed, and where it is nulled
FAINT_DB = -10.0  # a nulled sender under this is listed only if it stands out in its own band
POOR_DB = 3.0  # of SINR
SAME_LEVEL_DB = 3.0
SKIRT_DB = 10.0  # what a sender that moves leaves beside itself in a fit is weaker than this
SAME_BAND = 0.4  # the share of two bands' joint width that both cover


class Sighting(NamedTuple):
    """A sender from snapshot `start` to `stop`."""

    start: int
    stop: int
    sender: Sender


@dataclass(eq=False)
class Track:
    """One sender's sightings, in order."""

    is_passed: bool
    seen: list[Sighting] = field(default_factory=list)

    def values(self, name: str) -> np.ndarray:
        """A field of `Sender`, for each sighting."""
        values = np.array([getattr(each.sender, name) for each in self.seen], float)
        return np.unwrap(values, period=360) if name == "angle" else values

    @property
    def lengths(self) -> np.ndarray:
        return np.array([each.stop - each.start for each in self.seen])

    def quantile(self, name: str, share: float = 0.5) -> Any:
        """Over time. A window that holds only the end of a burst does not move it."""
        values = self.values(name)
        order = values.argsort(0)
        time = self.lengths[order].cumsum(0)
        places = (time >= share * time[-1]).argmax(0, keepdims=True)
        return np.take_along_axis(np.take_along_axis(values, order, 0), places, 0)[0].tolist()

    def spans(self) -> list[tuple[int, int]]:
        """The first snapshot of each time that it was on, and the one after it."""
        starts, stops = {each.start for each in self.seen}, {each.stop for each in self.seen}
        return list(zip(sorted(starts - stops), sorted(stops - starts), strict=True))

    def join(self, twin: Sender) -> None:
        """Add the power of `twin` to the last sighting."""
        start, stop, sender = self.seen[-1]
        both = decibels(10 ** (sender.level_db / 10) + 10 ** (twin.level_db / 10))
        self.seen[-1] = Sighting(start, stop, sender._replace(level_db=float(both)))

    def distance(self, new: Sighting, reach: float) -> float:
        """Under 1 if `new` may be this sender: within `reach` degrees, or with none by band."""
        last, earlier, sender = self.seen[-1], self.seen[-4:][0], new.sender
        (low, high), (new_low, new_high) = last.sender.band, sender.band
        common = min(high, new_high) - max(low, new_low)
        if common <= 0 or sender.is_passed != self.is_passed:
            return np.inf
        step_db = abs(sender.level_db - last.sender.level_db)
        goes_on = last.stop == new.start and step_db < SAME_LEVEL_DB
        unlike = step_db / (step_db + SAME_LEVEL_DB)  # the level only ranks
        if sender.angle is None or last.sender.angle is None or earlier.sender.angle is None:
            overlap = common / (max(high, new_high) - min(low, new_low))
            is_alike = goes_on or overlap > SAME_BAND
            return (1 - overlap + unlike) / 2 if is_alike else np.inf
        # From where it was last seen, or from where its last few steps lead.
        elapsed = min(new.stop - last.stop, last.stop - earlier.stop)
        ahead = wrap(last.sender.angle - earlier.sender.angle) * elapsed
        ahead /= max(last.stop - earlier.stop, 1)
        across = np.abs(wrap(sender.angle - last.sender.angle - np.array((0, ahead)))).min()
        elevation = sender.elevation or 0.0
        up = elevation - (last.sender.elevation or 0.0)
        apart = np.hypot(across * np.cos(np.radians(elevation)), up) / (reach * (1 + goes_on))
        return float(apart + unlike) / 2 if apart < 1 else np.inf


class Sightings:
    def __init__(self, array: Array, status: Mapping[str, Any], nulls_all: bool) -> None:
        """`status` is the beam's before any sample. With `nulls_all` nobody is wanted."""
        self._array, self._look, self._sector = array, status["look"], status["sector"]
        self._elevation, self._nulls_all = status["elevation"], nulls_all
        self._reach = beamwidth(array) / 4
        self._tracks: list[Track] = []
        self.position = self._good = self._bands = 0
        self._unwanted = np.zeros(2)  # the energy at one element, and in the beam
        self._idle_sinr_db: list[tuple[int, int, float]] = []
        self.has_weights = False
        """Whether any update succeeded, and found the preamble if there is one."""
        self.sinr_db: list[tuple[int, int, float]] = []
        """While a signal is heard, with the first snapshot of its stretch and the one after it."""

    def add(self, status: Mapping[str, Any], position: int) -> None:
        """Take the status that stands for the snapshots since the last, up to `position`."""
        span, self.position = (self.position, position), position
        had_update = status["ok"] or status["sinr_db"] is not None
        self.has_weights |= had_update and status["locked"] is not False
        if not status["ok"] or status["locked"] is False or span[0] == position:
            return
        self._good += position - span[0]
        self._bands = max(self._bands, status["bands"])
        if status["sinr_db"] is not None and not self._nulls_all:
            sinrs = self.sinr_db if hears_signal(status) else self._idle_sinr_db
            sinrs.append((*span, status["sinr_db"]))
        if powers := self._unwanted_powers(status):
            self._unwanted += np.multiply(powers, position - span[0])
        senders = [each for each in senders_in(status) if not (each.is_passed and self._nulls_all)]
        self._follow([Sighting(*span, each) for each in senders])

    def tracks(self) -> list[Track]:
        """What was passed and then what was nulled, each from the strongest down."""
        found = [*filter(self._is_real, self._tracks)]
        movers = [each for each in found if self._direction_of(each)["moves"]]
        found = [each for each in found if not self._is_skirt(each, movers)]
        return sorted(found, key=lambda track: (not track.is_passed, -track.quantile("level_db")))

    def shown(self, angles: Any) -> np.ndarray:
        return in_view(angles, self._array, self._look or 0.0)

    def doubts(self) -> list[str]:
        """A sentence if what a look passed may not be the wanted signal."""
        if self._look is None:
            return []
        sector = f"{self._look:g} +- {self._sector:g} degrees"
        remedy = "check the number of channels, --look and the array with `pmpssm scan`"
        if max((each[2] for each in self.sinr_db or self._idle_sinr_db), default=0) < UNSEEN_DB:
            return [f"no signal stands out within {sector}; unless it is that weak, {remedy}"]
        tracks = self.tracks()
        steady = [each.quantile("band") for each in tracks if each.lengths.sum() > self._good / 2]
        # One source fewer than channels is a sound scene, unless the beam is poor as well.
        is_poor = max((each[2] for each in self.sinr_db), default=np.inf) < POOR_DB
        if most_at_once(steady) >= max(self._array.num_elements - is_poor, 3):
            return [CROWDED]
        passed = [each for each in tracks if each.is_passed]
        least = RARE * sum(each.lengths.sum() for each in passed)
        clear = [e for e in passed if e.quantile("level_db") > 0 and e.lengths.sum() > least]
        offs = [abs(wrap(each.quantile("angle") - self._look)) for each in clear]
        if max(offs, default=0) > self._sector + self._reach:
            return [f"a source that is passed seems to lie outside {sector}; {remedy}"]
        return []

    def facts(self) -> dict[str, Any]:
        """The findings as plain numbers. Times are in snapshots."""
        sinr_db = None
        if sinrs := self.sinr_db or self._idle_sinr_db:
            starts, stops, values = np.transpose(sinrs)
            sinr_db = float(np.average(values, weights=stops - starts))
        before, after = self._unwanted
        return {
            "look": self._look,
            "elevation": self._elevation,
            "bands": self._bands,
            "sinr_db": sinr_db,
            "signal_share": sum(stop - start for start, stop, _ in self.sinr_db) / self.position,
            "removed_db": float(decibels(before / after)) if min(before, after) > 0 else None,
            "sources": [self._facts_of(track) for track in self.tracks()],
        }

    def _is_real(self, track: Track) -> bool:
        level_db = track.quantile("level_db")
        is_lasting = track.lengths.sum() >= RARE * self._good
        least_db = min(FAINT_DB, decibels(2 * np.ptp(track.quantile("band"))))
        is_heard = track.is_passed or level_db > least_db
        return bool(level_db >= WEAK_DB[track.is_passed] or (is_lasting and is_heard))

    def _facts_of(self, track: Track) -> dict[str, Any]:
        return {
            "role": "signal" if track.is_passed else "interferer",
            **self._direction_of(track),
            "level_db": track.quantile("level_db"),
            "level_range_db": [track.quantile("level_db", share) for share in (0.1, 0.9)],
            "band": track.quantile("band"),
            "start": track.seen[0].start,
            "stop": track.seen[-1].stop,
            "spans": track.spans(),
            "share": int(track.lengths.sum()) / self.position,
        }

    def _direction_of(self, track: Track) -> dict[str, Any]:
        if self._look is None:
            names = "angle", "first_angle", "last_angle", "elevation"
            return {**dict.fromkeys(names), "moves": False}
        angles = track.values("angle")
        few = 3 if len(angles) >= 12 else 1
        first, last = np.median(angles[:few]), np.median(angles[-few:])
        low, high = (track.quantile("angle", share) for share in (0.05, 0.95))
        jitter = np.median(np.abs(np.diff(angles))) if len(angles) >= 12 else 0
        return {
            "angle": float(self.shown(round(track.quantile("angle"), 2))),
            "moves": bool(high - low > max(self._reach / 2, 5 * jitter)),
            "first_angle": float(self.shown(round(first, 2))),
            "last_angle": float(self.shown(round(last, 2))),
            "elevation": track.quantile("elevation"),
        }

    def _follow(self, sightings: list[Sighting]) -> None:
        """Give each of one status's `sightings` to a track, the nearest pairs first."""
        pairs = [
            (distance, new, track)
            for new in sightings
            for track in self._tracks
            if (distance := track.distance(new, self._reach)) < 1
        ]
        placed = set()
        for _, new, track in sorted(pairs, key=lambda pair: pair[0]):
            if id(new) not in placed and track.seen[-1].stop < new.stop:
                track.seen.append(new)
                placed.add(id(new))
        for _, new, track in pairs if self._look is not None else ():
            if id(new) not in placed:  # two from one direction are one sender, fitted as two
                track.join(new.sender)
                placed.add(id(new))
        unplaced = (each for each in sightings if id(each) not in placed)
        self._tracks += [Track(each.sender.is_passed, [each]) for each in unplaced]

    def _is_skirt(self, track: Track, movers: list[Track]) -> bool:
        """A sender that moves within a run is fitted as two: itself, and a weak one beside it."""
        stops = [each.stop for each in track.seen]
        angles, levels_db = track.values("angle"), track.values("level_db")
        is_beside = np.zeros(len(stops), bool)
        for mover in () if track.is_passed else movers:
            _, own, other = np.intersect1d(stops, [each.stop for each in mover.seen], True, True)
            is_near = np.abs(wrap(angles[own] - mover.values("angle")[other])) < 4 * self._reach
            is_beside[own] |= is_near & (
                levels_db[own] < mover.values("level_db")[other] - SKIRT_DB
            )
        return bool(is_beside.mean() > 0.5)

    def _unwanted_powers(self, status: Mapping[str, Any]) -> tuple[float, float] | None:
        """Interference and noise at one element, and in the beam."""
        if self._nulls_all:
            return status["input_power"] and (status["input_power"], status["output_power"])
        if status["sinr_db"] is None or not status["signal_power"] or not status["noise_power"]:
            return None
        left = status["signal_power"] * 10 ** (-status["sinr_db"] / 10)
        return status["noise_power"] + status["interferer_powers"].sum(), left
