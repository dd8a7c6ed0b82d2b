"""Units of length and frequency, as people spell them."""

from __future__ import annotations

WAVELENGTHS = "wavelengths"
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "in": 0.0254, "ft": 0.3048}
_SPELLINGS = {
    **{unit: unit for unit in METRES},
    **{
        f"{prefix}{metre}": f"{prefix[:1]}m"
        for prefix in ("", "centi", "milli", "kilo")
        for metre in ("metre", "meter", "metres", "meters")
    },
    **dict.fromkeys(("inch", "inches"), "in"),
    **dict.fromkeys(("foot", "feet"), "ft"),
    **dict.fromkeys(("wavelength", WAVELENGTHS, "wl", "lambda", "lambdas", "λ"), WAVELENGTHS),
}
KNOWN = "m, cm, mm, in, ft or wl"


def length_unit(word: str) -> str | None:
    """WAVELENGTHS or a key of METRES; None for any other word."""
    return _SPELLINGS.get(word.lower().rstrip("."))


def frequency_unit(sample_rate: float | None) -> tuple[float, str]:
    """The unit for frequencies within a band: what a cycle per sample is in it, and its name."""
    if not sample_rate:
        return 1.0, "cycles per sample"
    size, name = (1e6, "MHz") if sample_rate > 1e7 else (1e3, "kHz")
    return (sample_rate / size, name) if sample_rate > 1e4 else (sample_rate, "Hz")
