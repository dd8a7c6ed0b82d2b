"""Independent component analysis (ICA): the one separator that looks at waveforms.

It takes quasi-Newton steps on the likelihood (Pham and Garat), with a score function learnt from
each output and the first rotation as a Gaussian prior. A narrow band of any signal looks Gaussian,
so adjacent bands share their scores, as in independent vector analysis.

Shapes: B adjacent bands, C rows, n outputs, T frames, k snapshots in a band and frame.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..tiling import Tiling
from .algebra import (
    TINY,
    diagonal,
    hermitian,
    identity,
    squared,
    stokes_vectors,
)
from .newton import MOST_STEPS, MOST_TURN, STALLED, pairwise_step
from .spectra import by_spectra

LEAST_CURVATURE = 0.1  # of that at the solution
FIRST_SAMPLES = 2048  # it converges on so many, and then takes a step or two on more
FULL_SAMPLES = 8192  # in one band, or an eighth of a longer run
KNEE = 0.15  # of the mean power: where the basis function 1 / (p + KNEE) levels off
CHANCE_INFORMATION = 20.0  # over the independent samples; a Gaussian shows about 3
ECHO_LAGS = 16  # samples
ECHO_CORRELATION = 0.05  # squared


class Separation(NamedTuple):
    transform: np.ndarray
    """V, (B, n, n): V y are the separated outputs, of unit power."""
    variance: np.ndarray
    """(B, n, n): of source j's share in output i."""
    is_dependent: np.ndarray
    """(n, n): the pairs that no turn makes independent."""
    is_informed: np.ndarray
    """(n,): the outputs that are not Gaussian."""


def separate(
    tiles: np.ndarray,
    tiling: Tiling,
    filters: np.ndarray,
    gains: np.ndarray,
    covariance: np.ndarray,
    snapshots: np.ndarray,
    prior: np.ndarray,
    harmless: np.ndarray,
    is_clear: np.ndarray,
) -> Separation:
    """Of the outputs y that (B, n, C) `filters` give of a run's newest (T, B, C, k) `tiles`.

    gains: (B, n), which join a source's bands into one waveform; 0 where a band lacks it.
    covariance: the whole run's, (B, C, C), and its `snapshots`, (B,).
    prior: (B, n, n), the variance of source j's share in output i.
    harmless: (B, n), a sum of such variances that more samples need not lower.
    is_clear: (B, n), the outputs that are well above their noise.

    Outputs that correlate at another lag are one sender and its echo. They are left as they were,
    as are those whose envelopes rise and fall together, such as a jammer and its IQ image.
    """
    gains = gains / np.sqrt(squared(gains).mean(0) + TINY)
    is_pair = (gains != 0)[:, None] & (gains != 0)[..., None] & ~np.eye(gains.shape[1], dtype=bool)
    covariance, filters = filters @ covariance @ hermitian(filters), filters.astype(np.complex64)
    start = np.eye(gains.shape[1], dtype=complex) + 0 * covariance
    covariance = covariance + 1e-6 * start  # samples with no noise leave an output empty
    if len(gains) == 1:
        # Snapshots spread over the run hold more independent ones than as many in a row.
        samples, tiling = tiling.to_time(tiles.transpose(1, 2, 0, 3)), Tiling(1)
        counts = FIRST_SAMPLES, max(FULL_SAMPLES, int(snapshots[0]) // 8)
        strides = [max(samples.shape[1] // each - 1, 0) | 1 for each in counts]
        parts = (*(slice(None, None, each) for each in strides), slice(-FIRST_SAMPLES, None))
        first, full, recent = (
            (filters @ np.ascontiguousarray(samples[:, each]))[:, :, None] for each in parts
        )
        gains = np.abs(gains)
    else:
        full, strides = np.ascontiguousarray((filters @ tiles).transpose(1, 2, 0, 3)), [1, 1]
        first = recent = full[:, :, :: -(-full[:, 0].size // (8 * FIRST_SAMPLES))]
    problem = _Problem(tiling, gains, covariance, snapshots, prior, np.ones(1))
    problem = problem._replace(overlap=spectral_overlap(problem.waveforms(recent, start)[1]))
    guess = start
    if len(gains) == 1:
        is_loose = np.minimum(prior[0], prior[0].T) > STALLED
        guess = _off_saddles(first[0, :, 0], is_loose, problem.overlap / strides[0])[None]
    found = problem.solve(first, strides[0], guess, is_pair, MOST_STEPS)
    tied = found.is_dependent | _echoes(problem.waveforms(recent, found.transform)[1])
    # A turn that the waveforms then do not bear out was chance.
    is_blind = ~(found.is_informed | found.is_informed[:, None])
    tied |= (np.abs(guess[0] - start[0]) > STALLED) & is_blind & is_pair[0]
    if tied.any():
        found = problem.solve(full, strides[1], start, is_pair & ~tied, MOST_STEPS // 2)
        found.variance[:, tied] = np.minimum(prior, prior.swapaxes(1, 2))[:, tied]
    elif first.size < full.size and (found.variance.sum(2) > harmless).any():
        found = problem.solve(full, strides[1], found.transform, is_pair, MOST_STEPS // 4)
    is_gaussian = ~found.is_informed & is_clear[0]
    if len(gains) == 1 and (pairs := is_gaussian & is_gaussian[:, None] & is_loose & ~tied).any():
        outputs = filters[0] @ samples[:, -2 * FULL_SAMPLES :]
        transform, variance = by_spectra(outputs, found.transform, prior, pairs)
        found = found._replace(transform=transform, variance=np.minimum(variance, found.variance))
    # Two outputs that have found the same source would give it signatures of any size.
    is_lost = ~(np.abs(np.linalg.det(found.transform)) > 0.5)
    found.transform[is_lost] = start[is_lost]
    found.variance[is_lost] = np.minimum(prior, prior.swapaxes(1, 2))[is_lost]
    return found._replace(is_dependent=tied)


class _Problem(NamedTuple):
    tiling: Tiling
    gains: np.ndarray
    covariance: np.ndarray
    snapshots: np.ndarray
    prior: np.ndarray
    overlap: np.ndarray
    """As `spectral_overlap`."""

    def waveforms(self, outputs: np.ndarray, transform: np.ndarray) -> tuple[np.ndarray, ...]:
        """V y, (B, n, T k), and each source's waveform in time, (n, samples)."""
        flat = transform.astype(np.complex64) @ outputs.reshape(*outputs.shape[:2], -1)
        joined = flat * self.gains.astype(np.complex64)[..., None] if len(flat) > 1 else flat
        return flat, self.tiling.to_time(joined.reshape(outputs.shape))

    def solve(
        self,
        outputs: np.ndarray,
        stride: int,
        transform: np.ndarray,
        is_pair: np.ndarray,
        steps: int,
    ) -> Separation:
        """From `transform`, on (B, n, T, k) `outputs` whose snapshots are `stride` apart."""
        (bands, size), count, gains = outputs.shape[:2], outputs[0, 0].size, self.gains
        overlap = np.maximum(self.overlap / stride, 1)
        independent = self.snapshots[:, None, None] / (self.overlap if bands == 1 else 1)
        share = np.minimum(count / (overlap if bands == 1 else 1) / independent, 1)
        least = 1.01 + CHANCE_INFORMATION * diagonal(overlap) / min(
            bands * count, 4 * FIRST_SAMPLES
        )
        pull = 1 / (independent * self.prior)
        for _ in range(steps):
            flat, waves = self.waveforms(outputs, transform)
            score, information, slopes = learn_score(waves)
            score = self.tiling.from_time(score, outputs.shape).reshape(flat.shape)
            conjugates, is_informed = hermitian(flat), information > least
            moments = score @ conjugates / count * gains.conj()[..., None]
            sampled = flat @ conjugates / count
            slope = diagonal(moments).real / (diagonal(sampled).real + 1e-30)
            # What a score's linear part says, the whole run's covariance says better.
            gradient = share * (moments - slope[..., None] * sampled) * is_informed[:, None]
            gradient = gradient + transform @ self.covariance @ hermitian(transform)
            gradient += pull * transform / diagonal(transform)[..., None]
            excess = np.maximum(squared(gains) * information - slope, 0)
            excess = np.maximum(excess, squared(gains) * (information - 1) / 2) * is_informed
            # Far from the solution the likelihood is flatter, and at an even blend a saddle.
            sharpness = (slopes - 1) / (information[:, None] - 1 + 1e-3)
            sharpness = np.minimum(np.maximum(sharpness, LEAST_CURVATURE), 1)
            curvature = 1 + share * excess[..., None] * sharpness + pull
            is_moved = is_pair & (is_informed | is_informed[:, None])
            turn, variance = pairwise_step(gradient, curvature, is_moved)
            variance /= independent
            is_flat = is_moved & (
                slopes + slopes.T - 2 < (information + information[:, None] - 2) / 4
            )
            is_saddle = is_flat.any() and np.abs(turn).max() > STALLED
            transform = (identity(size) + turn) @ transform
            powers = diagonal(transform @ self.covariance @ hermitian(transform)).real
            transform = transform / np.sqrt(np.abs(powers) + TINY)[..., None]
            if (squared(turn) / variance).sum(0).max() < 2 * bands and not is_saddle:
                break
        return Separation(transform, variance * is_pair, is_flat.any(0), is_informed)


def _off_saddles(outputs: np.ndarray, is_loose: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    """A unitary (n, n) that parts the even blends among (n, N) `outputs`, where no gradient would.

    By Jacobi rotations on fourth moments (Cardoso): a pair's Stokes vectors scatter alike about two
    axes, and the third is that of its sources.
    """
    rotation = np.eye(len(outputs), dtype=complex)
    for pair in np.argwhere(is_loose > np.tri(len(is_loose))):
        one, other = rotation[pair].astype(np.complex64) @ outputs
        (low, middle, high), axes = np.linalg.eigh(_scatter(stokes_vectors(one, other)))
        axis = axes[:, 0 if middle - low > high - middle else 2]
        axis *= np.sign(axis[0]) or 1
        chance = CHANCE_INFORMATION * max(overlap[pair[0], pair[1]], 1) / outputs.shape[1]
        if (high - low) ** 2 > 8 * chance * middle**2 and axis[0] < np.cos(2 * MOST_TURN):
            tangent = (axis[1] + 1j * axis[2]) / (1 + axis[0])
            turn = np.array(((1, tangent), (-tangent.conjugate(), 1))) / np.hypot(1, abs(tangent))
            # Fourth moments mislead where a sender is on for half of the samples.
            both = np.vstack((np.eye(2), turn)).astype(np.complex64) @ (one, other)
            before, after = learn_score(both)[1].reshape(2, 2).prod(1)
            if after > before:
                rotation[pair] = turn @ rotation[pair]
    return rotation


def _scatter(points: np.ndarray) -> np.ndarray:
    """The covariance of the rows of (n, N) `points`."""
    means = points.mean(1)
    return (points @ points.T / points.shape[1]).astype(float) - means[:, None] * means


def learn_score(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """phi(y) = y g(|y|^2), minus the gradient of the log density, for each row of (n, N) `waves`;
    the Fisher information kappa, (n,), which is 1 for a Gaussian and more for anything else; and
    mean(phi_i' |y_j|^2), (n, n), which is kappa_i for independent rows.

    By score matching (Hyvarinen): g = c . f(p) with c = E[p f f^T]^-1 E[f + p f'] and p = |y|^2.
    """
    count, length = waves.shape
    ones, power, root, inverse = basis = np.empty((4, count, length), np.float32)
    basis = basis.swapaxes(0, 1)
    ones[:] = 1
    np.add(waves.real**2, waves.imag**2, out=power)
    level = power.mean(1, keepdims=True) + np.float32(1e-30)
    power *= 1 / level
    np.sqrt(power, out=root)
    np.divide(1, power + np.float32(KNEE), out=inverse)

    stride = max(length // (4 * FIRST_SAMPLES) - 1, 0) | 1
    some = basis if stride == 1 else np.ascontiguousarray(basis[..., ::stride])
    power, length = some[:, 1], some.shape[2]
    gram = (some * power[:, None] @ some.swapaxes(1, 2)).astype(float) / length
    derivatives = some * np.array((1, 2, 1.5, KNEE), np.float32)[:, None]  # f + p f'
    derivatives[:, 3] *= some[:, 3]
    means = derivatives.mean(2).astype(float)
    ridge = 1e-4 * identity(4)  # towards a Gaussian, which bounds kappa for a constant envelope
    mix = np.linalg.solve(gram + ridge, (means + ridge[0])[..., None])[..., 0]
    factors = ((mix / level).astype(np.float32)[:, None] @ basis)[:, 0]
    slopes = (mix.astype(np.float32)[:, None] @ derivatives)[:, 0]
    return waves * factors, (mix * means).sum(1), slopes @ power.T / length


def spectral_overlap(waves: np.ndarray) -> np.ndarray:
    """(n, n): how many samples count as one in the correlation of two rows of (n, N) `waves`."""
    size = min(max(waves.shape[1] // 4, 1), 512)
    frames = waves[:, -size * min(waves.shape[1] // size, 8) :].reshape(len(waves), -1, size)
    spectra = squared(fft.fft(frames)).sum(1).astype(float)
    spectra /= spectra.mean(1, keepdims=True) + TINY
    return np.maximum(spectra @ spectra.T / size, 1)


def _echoes(waves: np.ndarray) -> np.ndarray:
    """(n, n): which rows correlate at a lag other than 0."""
    waves = waves[:, -2 * FIRST_SAMPLES :]
    scales = (squared(waves).sum(1) + np.float32(1e-30)) ** -0.5
    spectra = fft.fft(waves * scales[:, None], norm="ortho")
    first, second = np.tri(len(waves), k=-1, dtype=bool).nonzero()
    lagged = fft.fft(spectra[first] * spectra[second].conj())
    lags = min(ECHO_LAGS, waves.shape[1] // 4)
    peaks = np.zeros((len(waves), len(waves)))
    lagged[:, 0] = 0
    peaks[first, second] = squared(lagged[:, np.arange(-lags, lags + 1)]).max(1)
    if (peaks := peaks + peaks.T).max() <= ECHO_CORRELATION:
        return peaks > ECHO_CORRELATION
    limit = CHANCE_INFORMATION * spectral_overlap(waves) / waves.shape[1]
    return peaks > np.maximum(ECHO_CORRELATION, limit)
