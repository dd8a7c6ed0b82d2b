"""How NumPy is set while the engine works."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._base.blas_threads import single_thread

# NumPy copies rows that are shorter than its buffer, which makes a filter in bands a fifth slower.
BUFFER_ENTRIES = 256


@contextmanager
def numerics() -> Iterator[None]:
    """One BLAS thread, a short buffer, and no warnings about bad samples."""
    usual = np.setbufsize(BUFFER_ENTRIES)
    try:
        with np.errstate(all="ignore"), single_thread():
            yield
    finally:
        np.setbufsize(usual)
