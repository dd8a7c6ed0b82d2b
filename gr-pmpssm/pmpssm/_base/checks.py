"""Parameter checks. Each names the parameter, its value and what would be right."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

MIN_ELEMENTS = 2
MAX_ELEMENTS = 64
MAX_SNAPSHOTS = 1_000_000


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    """`value` as an int from `low` to `high`. 1e6 counts as whole: GRC users write it so."""
    if not _is_finite(value) or value != int(value) or not low <= value <= high:  # type: ignore
        span = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
        raise ValueError(f"{name} is {value!r}; it must be a whole number {span}")
    return int(value)  # type: ignore[call-overload]


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if not _is_finite(value) or not low <= value <= high:  # type: ignore[operator]
        if high < math.inf:
            wanted = f"a number from {low:g} to {high:g}"
        else:
            wanted = f"a number of at least {low:g}" if low > -math.inf else "a finite number"
        raise ValueError(f"{name} is {value!r}; it must be {wanted}")
    return float(value)  # type: ignore[arg-type]


def positive(name: str, value: object) -> float:
    """`value` as a finite float above zero."""
    if not _is_finite(value) or value <= 0:  # type: ignore[operator]
        raise ValueError(f"{name} is {value!r}; it must be a number above 0")
    return float(value)  # type: ignore[arg-type]


def choice(name: str, value: object, options: Collection[str]) -> str:
    """`value` as one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(options)}")
    return value


def switch(name: str, value: object) -> bool:
    """`value` as a bool. Widgets send 0 and 1; a text such as "False" is refused."""
    if not isinstance(value, bool | int | float | np.bool_ | np.number) or value not in (0, 1):
        raise ValueError(f"{name} is {value!r}; it must be True or False")
    return bool(value)


def num_elements(value: object) -> int:
    """M, the number of array elements."""
    return whole_number("num_elements", value, MIN_ELEMENTS, MAX_ELEMENTS)


def snapshots(value: object) -> int:
    """K, the number of snapshots in a window."""
    return whole_number("snapshots", value, 1, MAX_SNAPSHOTS)


def listed(values: Any) -> list[Any]:
    """A list of them, or of the one value."""
    return list(values) if np.iterable(values) and not isinstance(values, str) else [values]


def _is_finite(value: object) -> bool:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not isinstance(value, Real) or isinstance(value, bool):
        return False
    return abs(value) <= 10**300 if isinstance(value, int) else math.isfinite(value)
