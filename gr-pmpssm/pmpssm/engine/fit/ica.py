"""Independent component analysis (ICA): the one separator that looks at waveforms.

It takes quasi-Newton steps on the likelihood (Pham and Garat), with a score function learnt from
each output and the first rotation as a Gaussian prior. A narrow band of any signal looks Gaussian,
so adjacent bands share their scores, as in independent vector analysis.

Shapes: B adjacent bands, n outputs, T frames, k snapshots in a band and frame.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..tiling import Tiling
from .algebra import TINY, diagonal, hermitian, squared

MOST_STEPS = 20
LEAST_CURVATURE = 0.1  # of that at the solution
MOST_TURN = 0.4  # radians in a step
FIRST_SAMPLES = 4096  # it converges on so many, and then takes a step or two on all
KNEE = 0.15  # of the mean power: where the basis function 1 / (p + KNEE) levels off
CHANCE_INFORMATION = 20.0  # over the independent samples; a Gaussian shows about 3
ECHO_LAGS = 16  # samples
ECHO_CORRELATION = 0.05  # squared


class Separation(NamedTuple):
    transform: np.ndarray
    """V, (B, n, n): V y are the separated outputs, of unit power."""
    variance: np.ndarray
    """(B, n, n): of source j's share in output i."""


def separate(
    outputs: np.ndarray,
    tiling: Tiling,
    gains: np.ndarray,
    covariance: np.ndarray,
    snapshots: np.ndarray,
    prior: np.ndarray,
) -> Separation:
    """outputs: y, (B, n, T, k), of about unit power.
    gains: (B, n), which join a source's bands into one waveform; 0 where a band lacks it.
    covariance: y's over the whole run, (B, n, n), and its `snapshots`, (B,).
    prior: (B, n, n), the variance of source j's share in output i.

    Outputs that correlate at another lag are one sender and its echo, and are left as they were.
    """
    gains = gains / np.sqrt(squared(gains).mean(0) + TINY)
    is_pair = (gains != 0)[:, None] & (gains != 0)[..., None] & ~np.eye(gains.shape[1], dtype=bool)
    problem = _Problem(tiling, gains, covariance, snapshots, prior)
    bands, _, frames, length = outputs.shape
    first = outputs[:, :, -max(FIRST_SAMPLES * 4 // (bands * length), 1) :]
    first = first if tiling.is_spectral else outputs[..., -FIRST_SAMPLES:]
    start = np.eye(gains.shape[1], dtype=complex) + 0 * covariance
    found, chance = problem.solve(first, start, is_pair, MOST_STEPS)
    if first.size < outputs.size:
        found, chance = problem.solve(outputs, found.transform, is_pair, MOST_STEPS // 4)
    if (echoes := _echoes(problem.waveforms(first, found.transform)[1], chance)).any():
        found, _ = problem.solve(outputs, start, is_pair & ~echoes, MOST_STEPS // 2)
    return found


class _Problem(NamedTuple):
    tiling: Tiling
    gains: np.ndarray
    covariance: np.ndarray
    snapshots: np.ndarray
    prior: np.ndarray

    def waveforms(self, outputs: np.ndarray, transform: np.ndarray) -> tuple[np.ndarray, ...]:
        """V y, (B, n, T k), and each source's waveform in time, (n, samples)."""
        flat = transform.astype(np.complex64) @ outputs.reshape(*outputs.shape[:2], -1)
        joined = flat * self.gains.astype(np.complex64)[..., None] if len(flat) > 1 else flat
        return flat, self.tiling.to_time(joined.reshape(outputs.shape))

    def solve(
        self, outputs: np.ndarray, transform: np.ndarray, is_pair: np.ndarray, steps: int
    ) -> tuple[Separation, np.ndarray]:
        """Also returns the variance of two waveforms' correlation by chance, (n, n)."""
        count, identity = outputs[0, 0].size, np.eye(outputs.shape[1])
        gains = self.gains if len(outputs) > 1 else np.abs(self.gains)
        share = np.minimum(count / self.snapshots, 1)[:, None, None]
        for step in range(steps):
            flat, waves = self.waveforms(outputs, transform)
            if not step:
                overlap = spectral_overlap(waves)
                chance = overlap / waves.shape[1]
                independent = self.snapshots[:, None, None] / (overlap if len(flat) == 1 else 1)
            score, information, slopes = learn_score(waves)
            score = self.tiling.from_time(score, outputs.shape).reshape(flat.shape)
            moments = score @ hermitian(flat) / count * gains.conj()[..., None]
            sampled = flat @ hermitian(flat) / count
            slope = diagonal(moments).real / (diagonal(sampled).real + 1e-30)
            # What a score's linear part says, the whole run's covariance says better.
            is_informed = information - 1 > CHANCE_INFORMATION * diagonal(chance) + 0.01
            gradient = share * (moments - slope[..., None] * sampled) * is_informed[:, None]
            gradient = gradient + transform @ self.covariance @ hermitian(transform)
            excess = np.maximum(squared(gains) * information - slope, 0)
            excess = np.maximum(excess, squared(gains) * (information - 1) / 2) * is_informed
            # Far from the solution the likelihood is flatter, and at an even blend a saddle.
            sharpness = (slopes - 1) / (information[:, None] - 1 + 1e-3)
            is_flat = (slopes + slopes.T - 2) < (information + information[:, None] - 2) / 4
            excess = excess[..., None] * np.clip(sharpness, LEAST_CURVATURE, 1)
            pull = 1 / (independent * self.prior)
            gradient += pull * transform / diagonal(transform)[..., None]
            curvature = 1 + share * excess + pull
            other = curvature.swapaxes(1, 2)
            determinant = curvature * other - 1
            turn = (hermitian(gradient) - other * gradient) / determinant
            turn *= (is_moved := is_pair & (is_informed | is_informed[:, None]))
            variance = other / determinant / independent
            turn /= np.maximum(np.abs(turn).max((1, 2), keepdims=True) / MOST_TURN, 1)
            transform = (identity + turn) @ transform
            powers = diagonal(transform @ self.covariance @ hermitian(transform)).real
            transform = transform / np.sqrt(powers + TINY)[..., None]
            is_saddle = (is_flat & is_moved).any() and np.abs(turn).max() > 0.003
            if np.mean(squared(turn) / variance, axis=0).max() < 0.5 and not is_saddle:
                break
        return Separation(transform, variance * is_pair), chance


def learn_score(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """phi(y) = y g(|y|^2), minus the gradient of the log density, for each row of (n, N) `waves`;
    the Fisher information kappa, (n,), which is 1 for a Gaussian and more for anything else; and
    mean(phi_i' |y_j|^2), (n, n), which is kappa_i for independent rows.

    By score matching (Hyvarinen): g = c . f(p) with c = E[p f f^T]^-1 E[f + p f'] and p = |y|^2.
    """
    count, length = waves.shape
    basis = np.empty((count, 4, length), np.float32)
    ones, power, root, inverse = basis.swapaxes(0, 1)
    ones[:] = 1
    np.add(waves.real**2, waves.imag**2, out=power)
    level = power.mean(1, keepdims=True) + np.float32(1e-30)
    power /= level
    np.sqrt(power, out=root)
    np.reciprocal(power + np.float32(KNEE), out=inverse)
    gram = ((basis * power[:, None]) @ basis.swapaxes(1, 2)).astype(float) / length
    slopes = KNEE * np.einsum("nk,nk->n", inverse, inverse) / length
    means = np.column_stack((np.ones(count), np.full(count, 2), 1.5 * root.mean(1), slopes))
    ridge = 1e-4 * np.eye(4)  # towards a Gaussian, which bounds kappa for a constant envelope
    mix = np.linalg.solve(gram + ridge, (means + ridge[0])[..., None])[..., 0]
    factors = ((mix / level).astype(np.float32)[:, None] @ basis)[:, 0]
    inverse *= inverse
    slopes = ((mix * (1, 2, 1.5, KNEE)).astype(np.float32)[:, None] @ basis)[:, 0]
    return waves * factors, np.sum(mix * means, axis=1), slopes @ power.T / length


def spectral_overlap(waves: np.ndarray) -> np.ndarray:
    """(n, n): how many samples count as one in the correlation of two rows of (n, N) `waves`."""
    size = min(max(waves.shape[1] // 8, 1), 512)
    frames = waves[:, -size * min(waves.shape[1] // size, 8) :].reshape(len(waves), -1, size)
    spectra = squared(fft.fft(frames)).mean(1, dtype=float)
    spectra /= spectra.mean(1, keepdims=True) + TINY
    return np.maximum(spectra @ spectra.T / size, 1)


def _echoes(waves: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """(n, n): which rows correlate at a lag other than 0."""
    waves = waves[:, -FIRST_SAMPLES:]
    spectra = fft.fft(waves / (np.linalg.norm(waves, axis=1, keepdims=True) + 1e-30), norm="ortho")
    first, second = np.triu_indices(len(waves), 1)
    lagged = squared(fft.fft(spectra[first] * spectra[second].conj()))
    lags = min(ECHO_LAGS, waves.shape[1] // 4)
    peaks = np.zeros(chance.shape)
    peaks[first, second] = lagged[:, np.r_[-lags:0, 1 : lags + 1]].max(1, initial=0)
    limit = CHANCE_INFORMATION * spectral_overlap(waves) / waves.shape[1]
    return peaks + peaks.T > np.maximum(ECHO_CORRELATION, limit)
