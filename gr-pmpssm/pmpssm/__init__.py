"""Robust adaptive beamforming on NumPy and SciPy. The blocks are in `gnuradio.pmpssm`.

The names in `__all__` are the public interface; the modules behind them may change.
"""

from .arrays.array import Array
from .arrays.array_errors import ArrayErrors
from .engine.engine import Engine, beamform
from .io.calibrating import apply_calibration
from .io.reading import read_recording
from .methods import METHODS
from .methods.design import design
from .methods.problem import Design, Problem, Source

__version__ = "0.1.0"
__all__ = [
    "METHODS",
    "Array",
    "ArrayErrors",
    "Design",
    "Engine",
    "Problem",
    "Source",
    "apply_calibration",
    "beamform",
    "design",
    "read_recording",
]
