"""The channels' delays, from the covariances of B bands in rising frequency, (B, M, M).

A channel that is tau samples late is turned by -2 pi f tau, whatever the source. Delays are (M,) in
samples, with a mean of 0.
"""

from __future__ import annotations

import numpy as np

from .fit.algebra import TINY, identity, output_powers, solved

ADJACENT_BANDS = 64  # which tell delays of up to half as many samples
AGREEMENT = 0.5  # of the delays, within which two estimates must lie
FINE_RANGE = 0.1  # samples, within which the likelihood has one peak
WORTH_DELAYS = 0.02  # by which undoing them must lower log det R
STEPS = 4


def rough_delays(covariance: np.ndarray) -> np.ndarray:
    """By the turn from each band to the next. All zeros unless two sets of the bands agree, as
    echoes and narrow emitters tell of no delays."""
    forms = _adjacent_forms(covariance)
    both, is_first = _common_turn(forms), np.arange(len(forms)) % 8 < 4
    if np.abs(both).max() < FINE_RANGE:
        return 0 * both
    one, other = _common_turn(forms[is_first]), _common_turn(forms[~is_first])
    return both * (np.linalg.norm(one - other) < AGREEMENT * np.linalg.norm(both))


def fine_delays(covariance: np.ndarray) -> np.ndarray:
    """The small delays that minimise log det R over all bands, which is their likelihood. All
    zeros if they gain little, or if adjacent bands lose more by them, as they may blend echoes or
    emitters on different frequencies."""
    bands, size = covariance.shape[:2]
    slopes, delays = 2 * np.pi * (np.arange(bands) / bands - 0.5), np.zeros(size)
    for _ in range(STEPS):
        turns = np.exp(1j * np.outer(slopes, delays))
        aligned = covariance * turns[..., None] * turns[:, None].conj()
        inverse = solved(aligned.mean(0), identity(size)).conj()
        moments = np.array((slopes, slopes**2)) @ aligned.reshape(bands, -1)
        slope, curvature = inverse * moments.reshape(2, size, size)
        delays += (step := _newton_step(slope, curvature))
        if abs(step @ slope.imag.sum(1)) < bands * WORTH_DELAYS / 20:  # what it would gain
            break
    if (gain := volume(covariance) - volume(aligned)) < WORTH_DELAYS / 4:
        return 0 * delays
    forms = _adjacent_forms(covariance)
    return delays * (np.sum(_log_costs(forms, delays) - _log_costs(forms, 0 * delays)) < gain)


def volume(covariance: np.ndarray) -> float:
    """log det R over all bands."""
    return float(np.linalg.slogdet(covariance.mean(0))[1])


def _adjacent_forms(covariance: np.ndarray) -> np.ndarray:
    """F_b with d^H F_b d = tr(R_b^-1 D^H R_b+1 D) + tr(R_b+1^-1 D R_b D^H), for D = diag(d)."""
    covariance = covariance.reshape(ADJACENT_BANDS, -1, *covariance.shape[1:]).mean(1)[1:]
    inverse = solved(covariance, identity(covariance.shape[1])[None])
    return inverse[:-1].conj() * covariance[1:] + inverse[1:] * covariance[:-1].conj()


def _turns(delays: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * delays / ADJACENT_BANDS)


def _log_costs(forms: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """By their logarithms, bands between which the emitters change have no say."""
    return np.log(np.abs(output_powers(_turns(delays)[None], forms)[:, 0]) + TINY)


def _common_turn(forms: np.ndarray) -> np.ndarray:
    delays = np.zeros(forms.shape[1])
    for _ in range(STEPS):
        form, turns = np.tensordot(np.exp(-_log_costs(forms, delays)), forms, 1), _turns(delays)
        form *= np.outer(turns, turns.conj())
        delays += _newton_step(form, form) * ADJACENT_BANDS / (2 * np.pi)
    return delays


def _newton_step(slope: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """The phases t, (M,), that minimise the sum of F_mn exp(j t_m - j t_n), to second order."""
    hessian = curvature.real - np.diag(curvature.real.sum(1))
    step = solved(hessian, slope.imag.sum(1)).clip(-1, 1)
    return step - step.mean()  # a common phase is free
