"""Runs a method in each band, on the covariance that the band's run has pooled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .fit.algebra import on_constant
from .fitting import Fit
from .picks import Incumbents
from .settings import Settings
from .tracker import Tracker
from .wanted import Wanted
from .weights import Beams, form_beams


def by_method(
    settings: Settings,
    live: np.ndarray,
    fit: Fit,
    wanted: Wanted,
    last: Incumbents,
    tiles: np.ndarray,
    is_spectral: bool,
) -> Beams:
    """As `form_beams`, whose picks serve the status, but with the method's weights."""
    beams, sources = form_beams(fit, wanted, last, tiles, is_spectral), fit.sources
    array, covariances = settings.array._subset(live), np.linalg.inv(sources.precision)
    weights = [
        [
            Tracker(replace(problem, array=array), settings.function)
            .update(each, int(count))
            .weights
            for problem in settings.problems
        ]
        for each, count in zip(covariances, sources.snapshots, strict=True)
    ]
    return beams._replace(filters=on_constant(np.conj(weights), sources.offset))
