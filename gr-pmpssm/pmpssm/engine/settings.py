"""The engine's parameters, checked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base import checks
from ..arrays.array import Array
from ..methods import DEFAULT_METHOD, MethodFunction
from ..methods.posing import method_function, pose
from ..methods.problem import Problem
from ..stats.averaging import Averager
from .preamble import Preamble
from .tiling import Bands, Channel, Tiling

MODES = ("live", "offline")
MOST_BEAMS = 16
MOST_BANDS = 1024
MOST_ENTRIES = 1 << 18  # of bands x M x M, with which a fit's time and memory grow
NARROW_BAND = 0.05  # samples that a wave takes to cross the array

Looks = float | Sequence[float] | None


@dataclass(frozen=True, eq=False)
class Settings:
    """`Engine` explains the fields. Building one with a bad value raises ValueError."""

    array: Array
    look: Looks = 0.0
    sector: float = 5.0
    snapshots: int = 1024
    elevation: float | Sequence[float] = 0.0
    preamble: Preamble | None = None
    bands: int | str = "auto"
    learn: bool = True
    method: str | MethodFunction = DEFAULT_METHOD
    interferers: Iterable[tuple[float, float]] | None = None
    solver: str = "newton"
    forgetting: float = 0.0
    forward_backward: bool = False
    sample_rate: float | None = None
    carrier: float | None = None
    """Hz at the antennas, where it is known."""
    sources: int | None = None
    wanted_band: tuple[float, float] | None = None
    bursts: bool = False
    problems: tuple[Problem, ...] = field(init=False)
    """One per beam."""
    function: MethodFunction = field(init=False)

    def __post_init__(self) -> None:
        store = self.__dict__.update
        store(snapshots=checks.snapshots(self.snapshots), learn=checks.switch("learn", self.learn))
        store(bursts=checks.switch("bursts", self.bursts), sources=self._checked_sources())
        store(problems=self._posed(), function=method_function(self.method, self.array))
        store(interferers=self.problems[0].interferers, bands=self._checked_bands())
        if self.sample_rate is not None:
            store(sample_rate=checks.positive("sample_rate", self.sample_rate))
        store(wanted_band=self._checked_band())
        self.averager()
        self._check_forms()
        if self.forward_backward and self.has_fixed_bands:
            raise ValueError(f"bands is {self.bands}; with forward_backward it must be 1 or 'auto'")

    @property
    def learns(self) -> bool:
        """Whether the weights come from the samples and a memory, or from a method alone."""
        return self._may_learn and self.method == DEFAULT_METHOD

    @property
    def chooses_bands(self) -> bool:
        """With no geometry a sender's bands would have no common gain and phase."""
        return self.bands == "auto" and not (self.sources or self.wanted_band or self.bursts)

    @property
    def nulls_all(self) -> bool:
        forms = self.preamble, self.sources, self.wanted_band, self.bursts
        return self.look is None and not any(forms)

    @property
    def lacks_rate(self) -> bool:
        return bool(self.wanted_band and not self.sample_rate)

    @property
    def has_fixed_bands(self) -> bool:
        return self.bands not in (1, "auto")

    @property
    def relative_rate(self) -> float:
        """The sample rate over the carrier, where it turns a wave enough to matter; or 0."""
        share = min(self.sample_rate / self.carrier, 1) if self.sample_rate and self.carrier else 0
        return share if share * np.ptp(self.array._points, axis=0).max() > NARROW_BAND else 0.0

    def tiling(self, delays: np.ndarray, images: np.ndarray) -> Tiling | None:
        """The bands that the user has fixed, if they are not one of the whole rate."""
        if self.wanted_band and self.sample_rate:
            return Channel.between(*(each / self.sample_rate for each in self.wanted_band))
        return Bands.of(int(self.bands), delays, images) if self.has_fixed_bands else None

    def averager(self) -> Averager:
        return Averager(self.array, self.forgetting, self.forward_backward)

    def nominal_steering(self) -> np.ndarray:
        """(J, M): how each beam's signal is thought to arrive before any sample is seen."""
        if self.look is None:
            return np.eye(len(self.problems), self.array.num_elements, dtype=complex)
        return np.array([self.array.steering(each.look, each.elevation) for each in self.problems])

    def plain_beams(self) -> np.ndarray:
        """(J, M): delay-and-sum weights."""
        steering = self.nominal_steering()
        return steering / np.sum(np.abs(steering) ** 2, axis=1, keepdims=True)

    def changed(self, changes: dict[str, Any], beam: int | None = None) -> Settings:
        """With these `changes`; itself if they alter nothing. A direction may be one `beam`'s."""
        for key in {"look", "elevation"} & changes.keys():
            if beam is not None and np.iterable(self.look):
                values = [getattr(each, key) for each in self.problems]
                values[beam] = changes[key]
                changes = {**changes, key: values}
        new = replace(self, **changes)
        if len(new.problems) != len(self.problems):
            raise ValueError(
                f"look is {new.look!r}; it must be a list of {len(self.problems)}, one per beam, "
                "or come with the number of its beam"
            )
        return self if new._adjustable() == self._adjustable() else new

    @property
    def _may_learn(self) -> bool:
        return self.learn and not self.forward_backward

    def _adjustable(self) -> tuple:
        directions = [(each.look, each.elevation, each.sector) for each in self.problems]
        return (
            self.look is None,
            directions,
            self.method,
            self.array,
            self.carrier,
            self.sample_rate,
            self.wanted_band,
        )

    def _posed(self) -> tuple[Problem, ...]:
        looks = [0.0] * (self.sources or 1) if self.look is None else checks.listed(self.look)
        elevations = checks.listed(self.elevation)
        if not 1 <= len(looks) <= MOST_BEAMS:
            raise ValueError(f"look is {self.look!r}; it must hold 1 to {MOST_BEAMS} directions")
        if len(elevations) not in (1, len(looks)):
            raise ValueError(
                f"elevation is {self.elevation!r}; it must be one value, or one for each look"
            )
        sectors = list(self.interferers) if np.iterable(self.interferers) else self.interferers
        return tuple(
            pose(self.array, look, self.sector, self.snapshots, sectors, self.solver, elevation)
            for look, elevation in zip(looks, elevations * len(looks), strict=False)
        )

    def _checked_sources(self) -> int | None:
        if self.sources is None:
            return None
        most = min(self.array.num_elements, MOST_BEAMS)
        try:
            return checks.whole_number("sources", self.sources, 1, most)
        except ValueError:
            raise ValueError(
                f"sources is {self.sources!r}; for {self.array.num_elements} channels it must be "
                f"a whole number from 1 to {most}"
            ) from None

    def _checked_band(self) -> tuple[float, float] | None:
        if self.wanted_band is None:
            return None
        try:
            low, high = (checks.number("", each) for each in self.wanted_band)
        except (TypeError, ValueError):
            low = high = 0.0
        if not low < high:
            raise ValueError(
                f"wanted_band is {self.wanted_band!r}; it must be (low, high) in Hz from the "
                "centre, with low below high, such as (-6250, 6250)"
            )
        if self.sample_rate and max(-low, high) > self.sample_rate / 2:
            raise ValueError(
                f"wanted_band is ({low:g}, {high:g}); at a sample rate of {self.sample_rate:g} it "
                f"must lie within +-{self.sample_rate / 2:g} Hz, counted from the centre frequency"
            )
        return low, high

    def _check_forms(self) -> None:
        forms = {"sources": self.sources, "wanted_band": self.wanted_band, "bursts": self.bursts}
        given = [name for name, value in forms.items() if value]
        if self.preamble and self.look is not None:
            raise ValueError(f"look is {self.look!r}; with a preamble it must be None")
        if self.preamble and given:
            raise ValueError(f"{given[0]} is {forms[given[0]]!r}; with a preamble leave it out")
        for name in ("sources", "bursts"):
            if forms[name] and self.look is not None:
                raise ValueError(
                    f"look is {self.look!r}; with {name}={forms[name]} it must be None"
                )
        if self.sources and self.bursts:
            raise ValueError(
                f"sources is {self.sources}; bursts=True passes all that keys up on one output, "
                "so give one of the two"
            )
        if given and self.has_fixed_bands:
            raise ValueError(f"bands is {self.bands}; with {given[0]} it must be 1 or 'auto'")
        if (self.look is None or given) and not self.learns:
            what = "look is None" if self.look is None else f"wanted_band is {self.wanted_band}"
            raise ValueError(
                f"{what}, which needs method={DEFAULT_METHOD!r}, learn=True and "
                "forward_backward=False; leave those as they are, or give a direction alone"
            )

    def _checked_bands(self) -> int | str:
        if isinstance(self.bands, str) and self.bands == "auto":
            return "auto"
        limit = _band_limit(self.array)
        try:
            bands = checks.whole_number("bands", self.bands, 1, limit)
        except ValueError:
            bands = 0
        if bands.bit_count() != 1:
            raise ValueError(
                f"bands is {self.bands!r}; for {self.array.num_elements} elements it must be "
                f"'auto' or a power of two from 1 to {limit}"
            )
        return bands


def checked_array(array: object) -> Array:
    if not isinstance(array, Array):
        hint = ", unless look=None" if array is None else ""
        raise ValueError(f"array is {array!r}; it must be a pmpssm.Array{hint}")
    return array


def _band_limit(array: Array) -> int:
    return min(MOST_BANDS, 1 << (MOST_ENTRIES // array.num_elements**2).bit_length() - 1)
