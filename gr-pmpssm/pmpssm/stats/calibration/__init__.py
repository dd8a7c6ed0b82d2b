"""Each receiver channel's gain, phase, delay and ripple: learning them, and undoing them."""

from .alignment import HEAD
from .channel_response import FIGURES, Calibration
from .equaliser import Equaliser
from .fit import Fit, PoorCapture, fit_calibration
from .reference_capture import ReferenceCapture

__all__ = [
    "FIGURES",
    "HEAD",
    "Calibration",
    "Equaliser",
    "Fit",
    "PoorCapture",
    "ReferenceCapture",
    "fit_calibration",
]
