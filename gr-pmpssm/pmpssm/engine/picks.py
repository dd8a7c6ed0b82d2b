"""Which sources each beam passes, and at what gain, so that a sender leaves steadily.

Shapes: N fits, B bands, J beams, M live channels and outputs, T frames, k snapshots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.optimize import linear_sum_assignment

from .fit.algebra import TINY, on_constant, squared, stokes_vectors
from .fit.linking import SAME_EMITTER
from .fitting import BLEND, Fit
from .sectors import NEVER
from .tiling import SHORTEST_FRAME
from .tracker import GAIN_MEMORY
from .wanted import Wanted

INCUMBENT = 1.2  # log odds for the sender that a beam has, which are worth 10 dB
TAKING_TURNS = 0.4  # by which two senders' `simultaneity` falls short of 1
CLEAR_LEAD = 2.0  # log odds that settle who is the signal, even on a rough array
SMOOTH_LIKENESS = 0.95  # to a plane wave, of a source on an array that is not rough


class Incumbents(NamedTuple):
    """The `steering` and the `claims` of the beams in use, in B bands."""

    steering: np.ndarray
    claims: np.ndarray


def follow_senders(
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
    has_signal, is_clear = passed.any(2, keepdims=True), fit.sources.is_clear
    # Not over the noise, which a fit does not know while the senders fill the array.
    levels = np.where(passed[:, 0], np.log(fit.sources.powers + TINY) / 2, NEVER)
    for first in range(0, len(scores), len(last)):
        now = slice(first, first + len(last))
        if not wanted.sectors or is_contested[now].any():
            likeness = squared(last.conj() @ units[now]) / squared(last).sum(2, keepdims=True)
            if wanted.ranks_senders:
                passed[now] = chosen = _share_out(levels[first], likeness[0], claims[0])
                # A possible blend, or what may be noise, says nothing of whose a beam is.
                level = np.where(chosen, levels[first], NEVER).max(1)
                is_sender = (chosen & is_clear[first]).any(1) | (level > claims[0] - INCUMBENT)
                has_signal[first, :, 0] = is_sender = is_sender & (fit.loss[first] < BLEND)
                claims = np.where(is_sender, level, claims)
            elif is_contested[now].any():
                is_same = likeness >= np.maximum(likeness.max(2, keepdims=True), SAME_EMITTER)
                best = (scores[now] + INCUMBENT * is_same).argmax(2)[..., None]
                passed[now] &= np.arange(size) == best
            if not wanted.sectors:
                heard = last @ separators[now].swapaxes(1, 2) + TINY
                level = np.abs(heard) * plain[now]
                step = np.minimum(np.maximum(level, 0.5), 2) ** (likeness > SAME_EMITTER)
                gains[now] = level / (heard * step**GAIN_MEMORY)
            steering[now] = (passed[now] / (gains[now] + TINY)) @ signatures[now].swapaxes(1, 2)
        steering[now] = last = np.where(has_signal[now], steering[now], last)
    return passed, gains, steering, np.broadcast_to(claims, passed.shape[:2])


def companions(
    fit: Fit, wanted: Wanted, passed: np.ndarray, tiles: np.ndarray, is_spectral: bool
) -> np.ndarray:
    """(N, J, M): the rivals of the `passed` signals that are passed with them, and not nulled.

    They take turns with the signal in the (T, N, M + 1, k) `tiles`. Or they are about as weak or
    weaker, and the fit is too rough to say which is the signal.
    """
    sources, scores = fit.sources, fit.appraisal.scores
    rivals = (scores > NEVER) & ~passed.any(1, keepdims=True) & passed.any(2, keepdims=True)
    if wanted.passes_all or not (some := np.flatnonzero(rivals.any((1, 2)))).size:
        return rivals
    passed, scores = passed[some], scores[some]
    powers, likeness = sources.powers[some, None], fit.appraisal.likeness[some, None]
    outputs = on_constant(sources.demixing[some], sources.offset[some]).astype(np.complex64)
    outputs = outputs @ (tiles if len(some) == len(rivals) else tiles[:, some])
    # Senders may take turns in frequency as well as in time.
    views = np.stack((outputs, fft.ifft(outputs))) if is_spectral else outputs[None]
    views = views[..., :: max(len(tiles) * tiles.shape[3] // SHORTEST_FRAME, 1)]
    views = views.transpose(0, 2, 3, 1, 4).reshape(len(views), *outputs.shape[1:3], -1)
    fits, beams, others = rivals[some].nonzero()
    pairs = views[:, fits, passed[fits, beams].argmax(1)], views[:, fits, others]
    apart = np.zeros(passed.shape)
    apart[fits, beams, others] = 1 - simultaneity(*pairs).min(0)
    shares = np.maximum(1 - 1 / sources.snrs[some, None], 0)  # that are not noise

    def own(values: np.ndarray) -> np.ndarray:
        return np.where(passed, values, 0).sum(2, keepdims=True)

    is_doubt = (own(scores) - scores < CLEAR_LEAD) & (powers < 2 * own(powers))
    is_doubt &= (np.minimum(likeness, own(likeness)) < SMOOTH_LIKENESS) & (not wanted.is_heard)
    # A band has few snapshots to tell by, so there a weaker rival has the benefit of the doubt.
    chance = np.where(is_spectral & (powers < own(powers)), -3, 3) * np.sqrt(3 / views.shape[3])
    least = TAKING_TURNS * shares * own(shares) + chance
    rivals[some] &= is_doubt | (apart > least)
    return rivals


def simultaneity(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Of two sources in these (..., k) outputs: 1 if they are independent, 0 if never both on.

    The outputs may be blends. However they are turned, the Stokes vectors of senders who take turns
    keep to one axis, and those of independent ones scatter about at least two.
    """
    one, other = (each / np.sqrt(squared(each).mean(-1, keepdims=True)) for each in (one, other))
    stokes = stokes_vectors(one, other)
    scatter = np.nan_to_num(stokes @ stokes.swapaxes(-1, -2) / one.shape[-1])
    return np.linalg.eigvalsh(scatter)[..., 1] / (2 - np.sum(stokes.mean(-1) ** 2, -1) / 2)


def _share_out(scores: np.ndarray, likeness: np.ndarray, claims: np.ndarray) -> np.ndarray:
    """The best J of the sources with these (M,) `scores`, as (J, M).

    A beam keeps its sender, and waits for one that pauses, unless another is clearly stronger.
    `likeness`, (J, M), is to the beams' last signatures.
    """
    beams, sources = linear_sum_assignment(likeness, maximize=True)
    is_same = (likeness[beams, sources] > SAME_EMITTER) & (scores[sources] > claims - 3 * INCUMBENT)
    claims, passed = np.where(is_same, scores[sources], claims), np.zeros(likeness.shape, bool)
    passed[beams, sources] = is_same
    for source in np.argsort(-scores):
        # A sender that has moved is still nearer to its own beam's signature than most.
        waiting = -INCUMBENT * (0.5 + 2 * likeness[:, source] ** 2)
        bars = claims + np.where(passed.any(1), INCUMBENT / 2, waiting)
        if not passed[:, source].any() and (is_open := scores[source] > bars).any():
            beam = np.where(is_open, (bars - likeness[:, source]).clip(-1e3), np.inf).argmin()
            passed[beam], claims[beam] = np.arange(len(scores)) == source, scores[source]
    return passed
