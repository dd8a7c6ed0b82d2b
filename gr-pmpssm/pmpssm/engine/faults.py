"""What can be wrong, as values. They become words only in a status or a log."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from ..stats import windows


class Cause(Enum):
    NOT_FINITE = windows.NOT_FINITE
    CLIPPED = windows.CLIPPED
    SILENT = "the input is silent; the last weights are kept"
    TOO_FEW = "fewer than two channels are alive; the last weights are kept"
    DEAD = "channel {} is dead and is left out"
    DOUBLED = "channel {} doubles channel {} and is left out"
    WEAK = "channel {} is over 18 dB weaker than the rest and is left out"
    INCOHERENT = (
        "channel {} does not hear what the others hear and is left out; it may have lost samples, "
        "be late or tuned elsewhere, or have I and Q swapped"
    )
    LATE = (
        "channel {} is whole samples apart from the others, which is undone as far as the samples "
        "show it; a calibration on a wideband source does better"
    )
    TURNED = "channel {} seems to be {} degrees off the others, and is taken to be so; calibrate"
    NOT_PLANE = (
        "the sources do not look like plane waves on this array, so the wrong one may be passed; "
        "check the geometry, the order of the channels and the calibration. Strong echoes do this "
        "too"
    )
    PLAIN_BEAM = (
        "no source fits the look sector and any may be the signal, so they pass as in a plain "
        "beam; look=None with sources, wanted_band or bursts needs no geometry"
    )
    CARRIER = (
        "a tone at 0 Hz arrives just as the signal does, and is passed as its carrier; if it is "
        "the receiver's DC offset, tune a little beside the signal"
    )
    FULL = "the sources leave no channel in which to measure the noise, so sinr_db is a guess"
    NULLS_ALL = (
        "look=None alone nulls every sender that stands above the noise, and there is one; to "
        "pass it give sources=1, wanted_band=(low, high) or bursts=True"
    )
    NEEDS_BANDS = (
        "the weights stream keeps the beam to one band, and several bands would null better; "
        "disconnect it, or use the weights messages"
    )
    NO_RATE = "wanted_band is in Hz and no rate is known; give sample_rate, or an rx_rate tag"
    OVERLOAD = (
        "the stream is too fast to fit every change, so nulls come late; lower the rate, or for a "
        "file give sample_rate or mode offline"
    )
    BUG = "an internal error, whose traceback is in the log; please report it"


class Fault(NamedTuple):
    cause: Cause
    details: tuple[int, ...] = ()

    def __str__(self) -> str:
        return self.cause.value.format(*self.details)
