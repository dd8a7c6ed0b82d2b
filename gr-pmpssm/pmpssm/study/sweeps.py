"""The fields of a Scene that a study can vary, and their limits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._base import checks
from ..arrays.angles import checked_angle
from ..arrays.array import Array
from ..sim.scene import Scene


@dataclass(frozen=True)
class Quantity:
    label: str
    low: float
    high: float
    usual: tuple[float, ...]
    """The values that a sweep takes unless it is given others."""


QUANTITIES = {
    "snr_db": Quantity("Input SNR (dB)", -100, 100, tuple(range(-20, 31, 5))),
    "inr_db": Quantity("INR of each interferer (dB)", -100, 100, tuple(range(0, 61, 10))),
    "snapshots": Quantity("Snapshots", 1, checks.MAX_SNAPSHOTS, (10, 20, 30, 40, 50, 60, 80, 100)),
    "angle_error": Quantity("Direction error (± degrees)", 0, 90, (0, 1, 2, 3, 4, 5)),
    "position_error": Quantity(
        "Position error (± wavelengths)", 0, 1, (0, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2)
    ),
    "gain_error_db": Quantity("Gain error (dB rms)", 0, 20, (0, 0.5, 1, 1.5, 2, 3)),
    "phase_error_deg": Quantity("Phase error (degrees rms)", 0, 180, (0, 2, 5, 10, 15, 20, 30)),
}
DEFAULT_SWEEPS = ("snr_db", "snapshots", "position_error")

Sweeps = dict[str, tuple[float, ...]]


def checked_sweeps(sweeps: Mapping[str, Iterable[float] | None] | None) -> Sweeps:
    """Each field's values in rising order."""
    if sweeps is None:
        sweeps = dict.fromkeys(DEFAULT_SWEEPS)
    if not isinstance(sweeps, Mapping) or not sweeps:
        raise ValueError(
            f"sweeps is {sweeps!r}; it must map fields to values, such as {{'snr_db': [0, 10]}}"
        )
    checked = {}
    for name, given in sweeps.items():
        quantity = QUANTITIES[checks.choice("a sweep", name, QUANTITIES)]
        values = checks.listed(quantity.usual if given is None else given)
        if not values:
            raise ValueError(f"the sweep of {name} is empty; it must have at least one value")
        checked[name] = tuple(sorted({_checked_value(name, value) for value in values}))
    return checked


def checked_scene(scene: Scene) -> Scene:
    """`scene` with plain numbers in its fields. A bad one raises ValueError."""
    if not isinstance(scene, Scene) or not isinstance(scene.array, Array):
        raise ValueError(f"scene is {scene!r}; it must be a Scene on a pmpssm.Array")
    angles = tuple(
        checked_angle("an interferer's angle", angle, scene.array)
        for angle in checks.listed(scene.interferer_angles)
    )
    levels = tuple(_checked_value("inr_db", level) for level in checks.listed(scene.inr_db))
    if len(levels) not in (1, len(angles)):
        raise ValueError(
            f"inr_db has {len(levels)} values; it must have one, or one for each of the "
            f"{len(angles)} interferers"
        )
    fields: dict[str, Any] = {
        name: _checked_value(name, getattr(scene, name)) for name in QUANTITIES if name != "inr_db"
    }
    return replace(
        scene,
        look=checked_angle("look", scene.look, scene.array),
        interferer_angles=angles,
        inr_db=levels[0] if len(levels) == 1 else levels,
        **fields,
    )


def scenes_of(scene: Scene, name: str, values: Iterable[Any]) -> list[Scene]:
    """`scene` at each of the `values` of its field `name`."""
    return [replace(scene, **{name: value}) for value in values]


def _checked_value(name: str, value: object) -> float:
    if name == "snapshots":
        return checks.snapshots(value)
    return checks.number(name, value, QUANTITIES[name].low, QUANTITIES[name].high)
