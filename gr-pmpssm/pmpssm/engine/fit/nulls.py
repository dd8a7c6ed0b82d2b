"""Deepens a signal's nulls by the windows before it came.

A fit cannot tell how much of a signal belongs to an interferer's signature: chance leaves 1 / K
open, and a rough array far more. A window that holds the interferer alone settles it. So a sidelobe
canceller is trained on earlier windows, each weighted down by the signal output's power in it, as
in the weighted MPDR beamformer (Nakatani and Kinoshita).

Shapes: N fits, M outputs, C = M + 1 rows, L earlier windows, S signals in all the fits.
"""

from __future__ import annotations

import numpy as np

from .algebra import SIGNIFICANT, TINY, diagonal, hermitian, identity, on_constant, squared
from .sources import OVERSAMPLING, Sources

SELECTIVITY = 4  # a window counts by this inverse power of the output, so that the quietest decide
LEAK_MARGIN = 4.0  # over the expected leak, up to which an output still counts as quiet
RIDGE = 0.02  # of the output's noise: the error that a narrow interferer leaves by chance
MOST_MISSED = 32.0  # over K, of an output's power; a fit sees a greater mean, and judges it
MISLEADING = 0.1  # of what else the output heard then, which may be taken for an interferer


def deepen_nulls(
    sources: Sources, variances: np.ndarray, is_signal: np.ndarray, earlier: np.ndarray
) -> tuple[Sources, np.ndarray]:
    """`variances`, (N, M, M), are of source j's share in output i, and are returned as they then
    are. `is_signal` is (N, M), and `earlier` the windows' covariances, (N, L, C, C)."""
    offset_errors = np.maximum(sources.offset_error, _missed_offset(sources, earlier))
    fits, signals = np.nonzero(is_signal & (variances.sum(2) + offset_errors > 0))
    if not fits.size:
        return sources, variances
    size, items = is_signal.shape[1], np.arange(len(fits))
    filters = on_constant(sources.demixing[fits], sources.offset[fits])
    own, noise = filters[items, signals, :, None], 1 / sources.snrs[fits, signals, None]
    windows = earlier[fits].reshape(len(fits), earlier.shape[1], -1)
    # What the interferers may leak is no sign of the signal, or only silent windows would count.
    doubts = variances[fits, signals] * ~is_signal[fits]
    leak = (filters * doubts[..., None]).swapaxes(1, 2) @ filters.conj()
    forms = np.array((own * hermitian(own), leak)).reshape(2, len(fits), -1, 1)
    levels, leaks = (windows @ forms)[..., 0].real
    weights = np.maximum(levels / (noise + LEAK_MARGIN * leaks), 1) ** -SELECTIVITY * (levels > 0)
    weights /= weights.sum(1, keepdims=True) + TINY
    # The constant is one more interferer, and so a last output.
    filters = np.concatenate((filters, 0 * filters[:, :1] + identity(size + 1)[-1]), 1)
    heard = filters @ (weights[:, None] @ windows).reshape(filters.shape) @ hermitian(filters)
    powers = diagonal(heard).real
    prior = np.column_stack((variances[fits, signals], offset_errors[fits, signals]))
    noises = np.column_stack((1 / sources.snrs[fits], 0 * noise))

    # Ridge regression, in which an interferer that was not there has no say. The outputs that now
    # hear noise alone take up the sources that have since gone.
    shares = np.minimum(noises / (powers + TINY), 1)
    ridge = np.where(prior > 0, (RIDGE + shares) * noise / (prior + TINY), 1e-9)
    unit = identity(size + 1)
    loaded = heard + ridge[..., None] * unit
    inverse = np.linalg.solve(loaded, unit[signals, :, None])[..., 0].conj()
    left = 1 / inverse[items, signals, None].real
    taps = inverse * left * (prior > 0)
    unexplained = np.maximum(left - noise - np.sum(ridge * squared(taps), 1, keepdims=True), 0)
    # Taps far beyond the fit's own error belong to an interferer that has moved.
    reach = (squared(taps) / (SIGNIFICANT * prior + TINY)).max(1)
    nearness = np.minimum(np.maximum(1.5 - reach, 0), 1) * weights.any(1)
    total = prior.sum(1, keepdims=True)
    trust = nearness[:, None] * total / (total + MISLEADING * unexplained + TINY)

    kept = np.ones((*is_signal.shape, size + 1))
    turns = np.zeros(kept.shape, complex)
    turns[fits, signals] = taps * trust
    kept[fits, signals] -= trust * (1 - shares) * powers / (powers + ridge)
    gains, remaining = diagonal(sources.demixing @ sources.signatures), variances * kept[..., :-1]
    shifts = sources.signatures @ (turns / (gains[..., None] + TINY))
    deepened = sources._replace(
        signatures=sources.signatures - shifts[..., :-1] * gains[:, None],
        demixing=sources.demixing + turns[..., :-1] @ sources.demixing,
        offset=sources.offset - shifts[..., -1],
        crosstalk=sources.crosstalk * ((remaining.sum(2) + TINY) / (variances.sum(2) + TINY)),
        offset_error=sources.offset_error * kept[..., -1],
    )
    return deepened.measured(), remaining


def _missed_offset(sources: Sources, earlier: np.ndarray) -> np.ndarray:
    """(N, M): the share of each output's power that the earlier windows' mean would leave in it,
    if beyond chance. One window can neither see a faint DC offset nor tell it from a carrier."""
    sums = earlier[..., -1].sum(1)
    weight, chance = sums[:, -1:].real + TINY, 1 / sources.snapshots[:, None]
    heard = (sources.demixing @ (sums[:, :-1] - weight * sources.offset)[..., None])[..., 0]
    energies = squared(heard) / weight
    is_real = energies > SIGNIFICANT * OVERSAMPLING * chance
    return np.minimum(energies / earlier.shape[1], MOST_MISSED * chance) * is_real
