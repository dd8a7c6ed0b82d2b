"""Sources and what is wanted to weights. Nothing else in the learning engine makes any.

Shapes: N fits, B bands, J beams, M live channels and outputs, k snapshots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from .fit.algebra import TINY, diagonal, on_constant, squared
from .fit.linking import SAME_EMITTER
from .fitting import Fit
from .sectors import NEVER
from .tracker import GAIN_MEMORY
from .wanted import Wanted

INCUMBENT = 1.2  # log odds for the sender that a beam has, which are worth 10 dB
TAKING_TURNS = 0.6  # mean(|y_i|^2 |y_j|^2) of unit outputs: 1 if independent, 0 if never both on


class Incumbents(NamedTuple):
    """The `steering` and the `claims` of the beams in use, in B bands."""

    steering: np.ndarray
    claims: np.ndarray


class Beams(NamedTuple):
    filters: np.ndarray
    """(N, J, M + 1): conj(w), and the tap on the constant."""
    passed: np.ndarray
    """(N, J, M): which sources each beam passes as its signal."""
    steering: np.ndarray
    """(N, J, M): its last signal's signature, at unit gain."""
    is_plain: np.ndarray
    """(N, J): whether it spares sources that the geometry cannot place."""
    claims: np.ndarray
    """(N, J): its last signal's score, which keeps the beam for it through a pause."""


def form_beams(fit: Fit, wanted: Wanted, last: Incumbents, tiles: np.ndarray) -> Beams:
    """w^H = sum_i g_i W_i / (W_i a_i): each passed source's MVDR filter, at its gain g_i.

    The fits are those of the B bands of `last`, or in one band of N runs in a row. `tiles`, (N, M + 1, k), show which of the sources take turns.
    """
    sources, scores, powers = fit.sources, fit.appraisal.scores, fit.sources.powers
    heard = diagonal(sources.demixing @ sources.signatures)[..., None]
    separators = sources.demixing * (powers > 0)[..., None] / (heard + TINY)
    passed, gains, steering, claims = _follow_senders(fit, wanted, separators, last)
    has_signal = passed.any(2, keepdims=True)
    others = (scores > NEVER) & ~passed.any(1, keepdims=True) & has_signal
    if not wanted.passes_all and (some := np.flatnonzero(others.any((1, 2)))).size:
        outputs = on_constant(sources.demixing[some], sources.offset[some]).astype(np.complex64)
        envelopes = squared(outputs @ tiles[some])
        together = passed[some] @ (envelopes @ envelopes.swapaxes(1, 2)) / tiles.shape[2]
        own = np.where(passed, scores, NEVER).max(2, keepdims=True)[some]
        likeness = fit.appraisal.likeness[some, None]
        likeness = np.minimum(likeness, np.where(passed[some], likeness, 1).min(2, keepdims=True))
        is_doubt = (own - scores[some] < 2) & (likeness < 0.95)
        is_doubt &= (powers[some, None] < 2 * passed[some] @ powers[some, :, None]) & (
            not wanted.is_heard
        )
        others[some] &= (together < TAKING_TURNS - 3 * np.sqrt(3 / tiles.shape[2])) | is_doubt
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
        # A source that is no plane wave may be the signal on a wrong geometry: do no harm.
        is_spared = ~has_signal & ~passed.any(1, keepdims=True) & fit.appraisal.is_unplaced[:, None]
        if is_spared.any() and not wanted.is_heard:
            missing = (look.conj() / look.shape[2] - mvdr) @ sources.signatures
            mvdr += (is_spared * missing) @ separators
            is_plain = is_spared.any(2)
        filters = np.where(has_signal, filters, mvdr)
    return Beams(on_constant(filters, sources.offset), passed, steering, is_plain, claims)


def _follow_senders(
    fit: Fit, wanted: Wanted, separators: np.ndarray, incumbents: Incumbents
) -> tuple[np.ndarray, ...]:
    """Each beam's signal, the sources' gains and the `steering`, all (N, J, M), and the `claims`.

    With a geometry a source has the gain of a plain beam on it. With none, a beam's noise is that
    of a plain beam; its last signature keeps its phase, and the same sender most of its gain.
    """
    last, claims = incumbents
    scores, signatures, size = fit.appraisal.scores, fit.sources.signatures, last.shape[2]
    units = signatures / np.sqrt(fit.sources.powers[:, None] + TINY)
    is_contested = wanted.is_contested(scores)
    passed, gains = scores > NEVER, fit.appraisal.gains.copy()
    plain = 1 / np.sqrt(squared(separators).sum(2) * size + TINY)[:, None]
    steering = (passed / (gains + TINY)) @ signatures.swapaxes(1, 2)
    has_signal = passed.any(2, keepdims=True)
    for first in range(0, len(scores), len(last)):
        now = slice(first, first + len(last))
        if not wanted.sectors or is_contested[now].any():
            likeness = squared(last.conj() @ units[now]) / squared(last).sum(2, keepdims=True)
            if wanted.ranks_senders:
                passed[now], claims = _share_out(scores[now][0, 0], likeness[0], claims[0])
                has_signal[now] = passed[now].any(2, keepdims=True)
            elif is_contested[now].any():
                is_same = likeness >= np.maximum(likeness.max(2, keepdims=True), SAME_EMITTER)
                best = (scores[now] + INCUMBENT * is_same).argmax(2)[..., None]
                passed[now] &= np.arange(size) == best
            if not wanted.sectors:
                heard = last @ separators[now].swapaxes(1, 2) + TINY
                step = np.clip(1 / (np.abs(heard) * plain[now]), 0.5, 2)
                step **= GAIN_MEMORY * (likeness > SAME_EMITTER)
                gains[now] = plain[now] * step * np.abs(heard) / heard
            steering[now] = (passed[now] / (gains[now] + TINY)) @ signatures[now].swapaxes(1, 2)
        steering[now] = last = np.where(has_signal[now], steering[now], last)
    return passed, gains, steering, np.broadcast_to(claims, passed.shape[:2])


def _share_out(
    scores: np.ndarray, likeness: np.ndarray, claims: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The best J of the sources with these (M,) `scores`, as (1, J, M), and the new (1, J) claims.

    A beam keeps its sender, and waits for one that pauses, unless another is clearly stronger.
    `likeness`, (J, M), is to the beams' last signatures.
    """
    beams, sources = linear_sum_assignment(likeness, maximize=True)
    is_same = (likeness[beams, sources] > SAME_EMITTER) & (scores[sources] > NEVER)
    claims, passed = np.where(is_same, scores[sources], claims), np.zeros(likeness.shape, bool)
    passed[beams, sources] = is_same
    for source in np.argsort(-scores):
        # A sender that has moved is still nearer to its own beam's signature than most.
        is_waiting = ~passed.any(1)
        bars = claims + np.where(
            is_waiting, -INCUMBENT / 2 - 2 * INCUMBENT * likeness[:, source] ** 2, INCUMBENT / 2
        )
        if not passed[:, source].any() and (is_open := scores[source] > bars).any():
            beam = np.argmin(
                np.where(is_open, np.maximum(bars - likeness[:, source], -1e3), np.inf)
            )
            passed[beam], claims[beam] = np.arange(len(scores)) == source, scores[source]
    return passed[None], claims[None]
