"""The colours that the saved pictures and the display share."""

from __future__ import annotations

SIGNAL, INTERFERER = "#1a9850", "#d7301f"
BEAMS = ("#1f62b0", "#e0a014", "#8e44ad", "#17a2b8", "#8c564b", "#c51b7d")


def beam_colour(beam: int) -> str:
    return BEAMS[beam % len(BEAMS)]


def passed_colour(beam: int, count: int) -> str:
    """Of what `beam` passes, where there are `count` beams."""
    return SIGNAL if count == 1 else beam_colour(beam)
