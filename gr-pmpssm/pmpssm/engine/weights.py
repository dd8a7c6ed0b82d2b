"""Sources and what is wanted to weights. Nothing else in the learning engine makes any.

Shapes: N fits, B bands, J beams, M live channels and outputs, T frames, k snapshots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .fit.algebra import TINY, diagonal, on_constant, taken
from .fit.smoothing import BANDS_PER_TAP, smoothed
from .fit.sources import Sources
from .fitting import Fit
from .picks import Incumbents, companions, follow_senders
from .wanted import Wanted

SMOOTHED_FRAMES = 4  # the newest, which show how the signatures turn within each band


class Beams(NamedTuple):
    filters: np.ndarray
    """(N, J, M + 1): conj(w), and the tap on the constant."""
    passed: np.ndarray
    """(N, J, M): which sources each beam passes as its signal."""
    steering: np.ndarray
    """(N, J, M): its last signal's signature, at unit gain."""
    is_plain: np.ndarray
    """(N, J): whether it is a plain beam, as the geometry is in doubt."""
    claims: np.ndarray
    """(N, J): its last signal's score, which keeps the beam for it through a pause."""
    smoothed: np.ndarray | None = None
    """(B, 2, J, M + 1): what takes the place of the `filters` in bands, and its slopes."""

    @property
    def has_signal(self) -> np.ndarray:
        """(J,), in B bands. The first holds both ends of the spectrum, and so blends of anybody."""
        return self.passed[int(len(self.passed) > 1) :].any((0, 2))

    @property
    def applied(self) -> tuple[np.ndarray, np.ndarray | None]:
        """The filters that make the beams, and their slopes if they have any."""
        if self.smoothed is None:
            return self.filters, None
        return self.smoothed[:, 0], self.smoothed[:, 1] if self.smoothed[:, 1].any() else None

    @property
    def unsmoothed(self) -> np.ndarray:
        """(N, J): the share of the fit's crosstalk that is left in what is applied."""
        if self.smoothed is None:
            return np.ones(self.filters.shape[:2])
        return np.where(self.smoothed[:, 1].any(2), 2 / BANDS_PER_TAP, 1)


def form_beams(
    fit: Fit, wanted: Wanted, last: Incumbents, tiles: np.ndarray, is_spectral: bool
) -> Beams:
    """w^H = sum_i g_i W_i / (W_i a_i): each passed source's MVDR filter, at its gain g_i.

    The fits are those of the B bands of `last`, or in one band of N runs in a row. `tiles` are
    (T, N, M + 1, k), of frequency bins if `is_spectral`. A beam with no signal is MVDR on its
    steering vector, or else a plain beam.
    """
    sources = fit.sources
    heard = diagonal(sources.demixing @ sources.signatures)[..., None]
    separators = sources.demixing * (sources.powers > 0)[..., None] / (heard + TINY)
    passed, gains, steering, claims = follow_senders(fit, wanted, separators, last)
    has_signal = passed.any(2, keepdims=True)
    others = companions(fit, wanted, passed, tiles, is_spectral)
    if not wanted.sectors and others.any():
        # They may be blends. At the gains of one element, they add up to that element's senders.
        element = np.abs(steering).argmax(2)[..., None]
        shares = np.take_along_axis(sources.signatures, element, 1)
        gains = np.where(others, shares / np.take_along_axis(steering, element, 2), gains)
    passed = passed | others

    filters, is_plain = (passed * gains) @ separators, np.zeros(passed.shape[:2], bool)
    if not has_signal.all():
        look = wanted.steering if wanted.sectors or wanted.signature is not None else steering
        mvdr = look.conj() @ sources.precision
        mvdr /= np.sum(mvdr * look, axis=2, keepdims=True).real
        # On a wrong geometry any source may be the signal, except another beam's: do no harm.
        if wanted.sectors and fit.appraisal.is_doubted.any() and not wanted.is_heard:
            is_taken, plain = passed.any(1), look.conj() * wanted.sectors.turns / look.shape[2]
            may_hide = fit.appraisal.is_doubted & (sources.is_clear & ~is_taken).any(1)
            is_plain = may_hide[:, None] & ~has_signal[..., 0]
            plain = plain - (plain @ sources.signatures * is_taken[:, None]) @ separators
            mvdr = np.where(is_plain[..., None], plain, mvdr)
        filters = np.where(has_signal, filters, mvdr)
    return Beams(on_constant(filters, sources.offset), passed, steering, is_plain, claims)


def smooth_beams(beams: Beams, sources: Sources, tiles: np.ndarray, bands: np.ndarray) -> Beams:
    """With the weights of these rising `bands` smoothed, from the first signal's to the last."""
    both = np.stack((beams.filters, 0 * beams.filters), 1)
    if len(heard := np.flatnonzero(beams.passed.any((1, 2)))) >= 2 * BANDS_PER_TAP:
        part = slice(heard[0], heard[-1] + 1)
        sources, tiles = taken(sources, part), tiles[-SMOOTHED_FRAMES:, part]
        rows = smoothed(both[part, 0, :, :-1], beams.passed[part], sources, tiles, bands[part])
        both[part, 0], both[part, 1] = (
            on_constant(each, sources.offset) for each in np.split(rows, 2, 2)
        )
    return beams._replace(smoothed=both)
