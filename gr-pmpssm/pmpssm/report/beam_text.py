"""The findings of `pmpssm beamform` on one beam, as text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._base.units import frequency_unit
from .senders import WHOLE_BAND

UNSTEADY_DB = 6.0  # a level that varies by more is given as a range


def beam_text(facts: Mapping[str, Any], sample_rate: float | None) -> str:
    """`facts` are those of `Sightings`. Times are in seconds where `sample_rate` (Hz) is known."""
    lines = _table(facts["sources"], sample_rate)
    if not lines and facts["look"] is not None:
        lines = ["The method reports no sources; `pmpssm scan` shows them."]
    if facts["sinr_db"] is not None:
        share = facts["signal_share"]
        when = f", in the {_percent(share)} of the time with a signal" * (0 < share < 0.995)
        lines.append(f"Estimated output SINR: {facts['sinr_db']:.1f} dB{when}")
    if facts["removed_db"] is not None:
        what = "Power" if facts["sinr_db"] is None else "Interference and noise"
        lines.append(f"{what} removed, against one element: {facts['removed_db']:.1f} dB")
    if facts["bands"] > 1:
        lines.append(f"Bands: up to {facts['bands']}")
    return "\n".join(lines)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else f"{100 * share:.1g}%"


def _table(sources: list[dict[str, Any]], rate: float | None) -> list[str]:
    """A column appears where it has something to say."""
    scale, unit = frequency_unit(rate)

    def angle(source: dict[str, Any]) -> str:
        if source["moves"]:
            return f"{source['first_angle']:.1f} to {source['last_angle']:.1f}"
        return f"{source['angle']:.1f}"

    def level(source: dict[str, Any]) -> str:
        low, high = source["level_range_db"]
        return (
            f"{low:.0f} to {high:.0f}" if high - low > UNSTEADY_DB else f"{source['level_db']:.1f}"
        )

    def time(snapshots: int) -> str:
        return f"{snapshots / rate:.4g}" if rate else str(snapshots)

    def band(source: dict[str, Any]) -> str:
        return " to ".join(f"{each * scale:.4g}" for each in source["band"])

    columns = {}
    has_angles = any(each["angle"] is not None for each in sources)
    if has_angles:
        columns["Angle (deg)"] = [angle(each) for each in sources]
    if any(abs(each["elevation"] or 0) >= 0.05 for each in sources):
        columns["Elevation (deg)"] = [f"{each['elevation']:.1f}" for each in sources]
    columns["Over noise (dB)"] = [level(each) for each in sources]
    if not has_angles or any(tuple(each["band"]) != WHOLE_BAND for each in sources):
        columns[f"Band ({unit if rate else 'of the rate'})"] = [band(each) for each in sources]
    times = [f"{time(each['start'])} to {time(each['stop'])}" for each in sources]
    columns[f"Seen ({'s' if rate else 'snapshots'})"] = times
    if any(len(each["spans"]) > 1 for each in sources):
        columns["Times on"] = [str(len(each["spans"])) for each in sources]
    columns["Share"] = [_percent(each["share"]) for each in sources]
    cells = [[title, *values] for title, values in columns.items()]
    aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
    roles = [f"{role:10}" for role in ("Source", *(each["role"] for each in sources))]
    return ["  ".join(row) for row in zip(roles, *aligned, strict=True)] if sources else []
