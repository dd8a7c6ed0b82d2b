"""Sources and what is wanted to weights. Nothing else in the learning engine makes any.

Shapes: N bands, J beams, M live channels and outputs, k snapshots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .fit.algebra import TINY, diagonal, hermitian, squared
from .fitting import Fit, on_constant
from .tracker import GAIN_MEMORY
from .wanted import NEVER, PLANE_LIKENESS, Wanted

SAME_SENDER = 0.8  # the squared correlation of two signatures of one sender
INCUMBENT = 1.2  # log odds for the sender that a beam has, which are worth 10 dB
TAKING_TURNS = 0.4  # mean(|y_i|^2 |y_j|^2) of unit outputs: 1 if independent, 0 if never both on


class Beams(NamedTuple):
    filters: np.ndarray
    """(N, J, M + 1): conj(w), and the tap on the constant."""
    passed: np.ndarray
    """(N, J, M): which sources each beam passes as its signal."""
    steering: np.ndarray
    """(N, J, M): its last signal's signature, at unit gain. Without geometry the next fit continues it."""
    is_plain: np.ndarray
    """(N, J): whether it spares sources that the geometry cannot place."""


def form_beams(fit: Fit, wanted: Wanted, last: np.ndarray, tiles: np.ndarray | None) -> Beams:
    """w^H = sum_i g_i W_i / (W_i a_i): each passed source's MVDR filter, at its gain g_i.

    A beam with no signal is MVDR on the `last` steering vector, (N, J, M). `tiles`, (N, M + 1, k),
    show which of the sources take turns.
    """
    (sources, appraisal), size = fit, last.shape[2]
    signatures, powers = sources.signatures, sources.powers
    norms = squared(last).sum(2, keepdims=True)
    likeness = squared(last.conj() @ signatures) / (norms * powers[:, None] + TINY)
    passed = _pick(appraisal.scores, likeness, wanted)
    has_signal = passed.any(2, keepdims=True)
    heard = diagonal(sources.demixing @ signatures)[..., None]
    separators = sources.demixing * (powers > 0)[..., None] / (heard + TINY)
    gains = appraisal.gains if wanted.sectors else _continued(separators, last, likeness)
    own = (passed / (gains + TINY)) @ signatures.swapaxes(1, 2)
    others = (appraisal.scores > NEVER) & ~passed.any(1, keepdims=True) & has_signal
    if wanted.passes_all:
        passed = passed | others
    elif tiles is not None and others.any():
        envelopes = squared(on_constant(sources.demixing, sources.offset) @ tiles)
        together = passed @ envelopes @ envelopes.swapaxes(1, 2) / tiles.shape[2]
        passed = passed | (others & (together < TAKING_TURNS))

    filters = (passed * gains) @ separators
    steering = last if not wanted.sectors and wanted.signature is None else wanted.steering
    is_plain = np.zeros(passed.shape[:2], bool)
    if not has_signal.all():
        mvdr = steering.conj() @ sources.precision
        mvdr /= np.sum(mvdr * steering, axis=2, keepdims=True).real
        # A source that is no plane wave may be the signal on a wrong geometry: do no harm.
        is_spared = ~has_signal & ~passed.any(1, keepdims=True) & _is_unplaced(fit)[:, None]
        if is_spared.any():
            missing = (steering.conj() / size - mvdr) @ signatures
            mvdr += (is_spared * missing) @ separators
            is_plain = is_spared.any(2)
        filters = np.where(has_signal, filters, mvdr)
    steering = np.where(has_signal, own, last)
    return Beams(on_constant(filters, sources.offset), passed, steering, is_plain)


def _continued(separators: np.ndarray, last: np.ndarray, likeness: np.ndarray) -> np.ndarray:
    """Gains, (N, J, M), with no geometry. The `last` signature keeps its phase, and a sender that
    is the same its gain, which slowly returns to where the noise is that of a plain beam."""
    heard = last @ separators.swapaxes(1, 2) + TINY
    plain = 1 / np.sqrt(squared(separators).sum(2) * last.shape[2] + TINY)[:, None]
    step = np.clip(1 / (np.abs(heard) * plain), 0.5, 2) ** (GAIN_MEMORY * (likeness > SAME_SENDER))
    return plain * step * np.abs(heard) / heard


def _is_unplaced(fit: Fit) -> np.ndarray:
    """(N, M): the sources that stand well above the noise, and are no plane wave."""
    sources, likeness = fit.sources, fit.appraisal.likeness
    return (likeness < PLANE_LIKENESS) & (sources.powers > 10 * sources.noise[:, None])


def _pick(scores: np.ndarray, likeness: np.ndarray, wanted: Wanted) -> np.ndarray:
    """(N, J, M): at most one source for each beam. `likeness` is to the beams' last signatures."""
    is_same = (likeness > SAME_SENDER) & (likeness == likeness.max(2, keepdims=True))
    if wanted.passes_all:  # a long burst becomes part of the background, and stays wanted
        scores = np.where(is_same, np.maximum(scores, -1e3), scores)
    scores = np.where(scores > NEVER, scores + INCUMBENT * is_same, NEVER)
    outputs = np.arange(scores.shape[2])
    if wanted.sectors or wanted.beams == 1:
        return (outputs == scores.argmax(2)[..., None]) & (scores > NEVER)
    # The best J sources, each on the beam whose last signature is most like it.
    best = scores.max(1)
    is_chosen = ((-best).argsort(1).argsort(1) < wanted.beams) & (best > NEVER)
    table, passed = np.where(is_chosen[:, None], likeness, -1.0), np.zeros(scores.shape, bool)
    bands = np.arange(len(table))
    for _ in range(wanted.beams):
        beam, source = np.divmod(table.reshape(len(table), -1).argmax(1), len(outputs))
        passed[bands, beam, source] |= table[bands, beam, source] >= 0
        table[bands, beam], table[bands, :, source] = -1, -1
    return passed
