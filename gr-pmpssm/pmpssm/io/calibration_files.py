"""Calibration files: ours, and the two that gr-doa writes."""

from __future__ import annotations

import json
import os
import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.output import checked_target, whole_file
from .._base.table import Table, parse_table
from .._base.text import PathLike, parse_json, read_text
from ..stats.calibration import HEAD
from ..stats.calibration.channel_response import DB_PER_NEPER, RIPPLE_FREQUENCIES, Calibration

FORMAT = "pmpssm-calibration"
VERSIONS = (1, 2)  # 2 adds delays and ripple; a calibration without them is written as 1
MAX_GAIN_DB = 200.0
MAX_RIPPLE_DB = 40.0
_OTHER_TITLES = {"x", "y", "channel", "re", "real", "im", "imag"}  # not a gain and a phase


def check_save_path(path: PathLike) -> None:
    """Raise unless `path` is free or holds an older calibration of ours, so nothing is lost."""
    target = checked_target(path)
    if target.exists() and target.stat().st_size:
        with open(target, "rb") as file:
            if FORMAT.encode() not in file.read(4096).replace(b"\0", b""):
                raise ValueError(
                    f"{path} is no calibration of pmpssm's and would be replaced; save under "
                    "another name"
                )


def save_calibration(path: PathLike, calibration: Calibration) -> None:
    """Write our own format."""
    check_save_path(path)

    def listed(values: np.ndarray, digits: int = 4) -> str:
        if values.ndim == 2:
            return "[\n    " + ",\n    ".join(map(listed, values)) + "\n  ]"
        return json.dumps([None if np.isnan(x) else round(float(x), digits) + 0.0 for x in values])

    content = {
        "format": json.dumps(FORMAT),
        "version": 1 if calibration.is_flat else 2,
        "frequency": json.dumps(calibration.frequency),
        "gain_db": listed(calibration.gain_db),
        "phase_deg": listed(calibration.phase_deg),
    }
    if not calibration.is_flat:
        content["sample_rate"] = json.dumps(calibration.sample_rate)
        content["delay_samples"] = listed(calibration.delay_samples, 6)
    if calibration.ripple is not None:
        content["ripple_db"] = listed(DB_PER_NEPER * calibration.ripple.real)
        content["ripple_deg"] = listed(np.degrees(calibration.ripple.imag))
    lines = ",\n".join(f'  "{key}": {value}' for key, value in content.items())
    with whole_file(path) as temporary:
        temporary.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def load_calibration(path: PathLike, num_elements: int) -> Calibration:
    """A calibration for so many channels. The content tells which of the three formats it is."""
    text, name = read_text(path), os.fspath(path)
    if re.search(r'^\s*\{|"format"\s*:', text, re.MULTILINE):
        calibration = _from_json(text, name)
    else:
        calibration = _from_gr_doa(parse_table(text, name, num_elements - 1), num_elements)
    if len(calibration.response) != num_elements:
        raise ValueError(
            f"{name} calibrates {len(calibration.response)} channels but there are "
            f"{num_elements}; calibrate this receiver"
        )
    return calibration


def _from_json(text: str, name: str) -> Calibration:
    content = parse_json(text, name)
    if content.get("format") != FORMAT:
        raise ValueError(f'{name} lacks "format": "{FORMAT}"; name a file from `pmpssm calibrate`')
    version = content.get("version")
    if version not in (*VERSIONS, *map(str, VERSIONS)):
        raise ValueError(
            f"{name} has version {version!r} and this pmpssm reads up to version "
            f"{VERSIONS[-1]}; update pmpssm, or calibrate again"
        )

    def column(key: str, limit: float) -> np.ndarray:
        return _numbers(content.get(key), f"{key} in {name}", limit, "one number per channel")

    def hertz(key: str) -> float | None:
        value = content.get(key)
        return None if value is None else checks.positive(f"{key} in {name}", value)

    def ripple(key: str, limit: float) -> np.ndarray:
        rows = content[key] if isinstance(content.get(key), list) else []
        count = len(RIPPLE_FREQUENCIES)
        label, wanted = f"{key} in {name}", f"one list of {count} numbers per channel"
        table = [_numbers(row, label, limit, wanted) for row in rows]
        if [len(row) for row in table] != [count] * len(gain_db) or np.isnan(table).any():
            raise ValueError(f"{label} must be a list of {wanted}; calibrate again")
        return np.array(table)

    gain_db, phase_deg = column("gain_db", MAX_GAIN_DB), column("phase_deg", 3600.0)
    if len(gain_db) != len(phase_deg) or np.isfinite(gain_db + phase_deg).sum() < 2:
        raise ValueError(
            f"{name} must give gain_db and phase_deg for the same two or more channels"
        )
    found = Calibration.from_polar(gain_db, phase_deg, hertz("frequency"))
    if content.get("delay_samples") is not None:
        delay = column("delay_samples", HEAD)
        if len(delay) != len(gain_db) or np.isnan(delay[found.response != 0]).any():
            raise ValueError(f"{name} must give delay_samples for the same channels as gain_db")
        delay = np.nan_to_num(delay)
        found = replace(found, delay=delay if delay.any() else None)
    if content.get("ripple_db") is not None or content.get("ripple_deg") is not None:
        gains, phases = ripple("ripple_db", MAX_RIPPLE_DB), ripple("ripple_deg", 360.0)
        found = replace(found, ripple=gains / DB_PER_NEPER + 1j * np.radians(phases))
    return found if found.is_flat else replace(found, sample_rate=hertz("sample_rate"))


def _numbers(values: Any, label: str, limit: float, wanted: str) -> np.ndarray:
    """A JSON list within +-`limit`, with NaN for null."""
    if not isinstance(values, list):
        raise ValueError(f"{label} must be a list of {wanted}")
    label = f"a value of {label}"
    return np.array(
        [np.nan if each is None else checks.number(label, each, -limit, limit) for each in values]
    )


def _from_gr_doa(table: Table, num_elements: int) -> Calibration:
    gain, phase = table.find("gain", "amplitude", "magnitude"), table.find("phase")
    if gain is None and phase is None and not table.titled(_OTHER_TITLES):
        gain, phase = {1: (None, 0), 2: (0, 1)}.get(len(table.columns), (None, None))
    if phase is None or gain == phase:
        raise ValueError(
            f"{table.name} is in no calibration format; give each channel's gain and phase in a "
            "row, or one phase per row from channel 1 on"
        )
    if gain is None:
        if len(table.lines) != num_elements - 1:
            raise ValueError(
                f"{table.name} has {len(table.lines)} phases and no gains; for {num_elements} "
                f"channels give {num_elements - 1}, from channel 1 on, or a gain and a phase each"
            )
        # The phase-offset file holds the corrections themselves.
        phase_deg = np.append(0.0, -_degrees(table, phase))
        return Calibration.from_polar(np.zeros_like(phase_deg), phase_deg)
    gains = table.numbers(gain)
    if "db" not in table.words(gain):
        with np.errstate(all="ignore"):
            gains = 20 * np.log10(gains)
    for line, cell, gain_db in zip(table.lines, table.columns[gain], gains, strict=True):
        if not abs(gain_db) <= MAX_GAIN_DB:
            raise ValueError(
                f"{table.name}, line {line}: the gain is {cell}; it must be a ratio above "
                "0, or stand under a header that says dB"
            )
    return Calibration.from_polar(gains, _degrees(table, phase))


def _degrees(table: Table, column: int) -> np.ndarray:
    phases = table.numbers(column)
    if table.words(column) & {"deg", "degree", "degrees", "°"}:
        return phases
    worst = np.abs(phases).argmax()
    if abs(phases[worst]) > 6.3 and not table.words(column) & {"rad", "radians"}:
        raise ValueError(
            f"{table.name}, line {table.lines[worst]}: the phase {phases[worst]:g} is over a "
            "full turn; give radians, or a header row that says deg or rad"
        )
    return np.degrees(phases)
