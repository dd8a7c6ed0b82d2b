"""The channels' IQ images, which mismatched I and Q branches make of all that they hear.

Channel m gives h + e_m conj(h). The image of a loud source is one more source, which takes up a
null and is no plane wave. `images` are the e, (M,). Samples are (M + 1, n), with the constant last.
"""

from __future__ import annotations

import numpy as np

from .fit.algebra import TINY, centred, identity, solved

WORTH_IMAGES = 0.02  # by which undoing them must lower log det R
IMAGE_VARIANCE = 1e-3  # an uncorrected receiver's images are some 30 dB down
SNAPSHOTS = 8192  # that are used, spread over the samples
STEPS = 3


def without_images(samples: np.ndarray, images: np.ndarray) -> np.ndarray:
    """x - e conj(x)."""
    clean = samples.conj()
    clean *= -np.append(images, 0).astype(np.complex64)[:, None]
    clean += samples
    return clean


def better_images(samples: np.ndarray, images: np.ndarray) -> np.ndarray:
    """Those that minimise log det R, which is their likelihood; or the `images` known so far, if
    they do nearly as well. Newton's step is H^-1 diag(R^-1 mean(x x^T)), where H is the
    elementwise product of R^-1 and R."""
    samples = samples[:, :: max(samples.shape[1] // SNAPSHOTS - 1, 0) | 1]
    parts = np.concatenate((samples[:-1].real, samples[:-1].imag, samples[-1:].real), dtype=float)
    sums, unit = parts @ parts.T, identity(len(images))
    means = sums[:-1, -1] / max(sums[-1, -1], 1)
    moments = centred(sums[None], means[None])[0] / parts.shape[1]

    def corrected(images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """R and the pseudo-covariance."""
        rows = np.hstack((np.diag(1 - images), np.diag(1j + 1j * images)))
        return rows @ moments @ rows.conj().T, rows @ moments @ rows.T

    # A source that is improper itself, such as BPSK, misleads where the information is little.
    covariance, pseudo = corrected(images)
    values, vectors = np.linalg.eigh(covariance)
    improprieties = np.abs(np.sum(vectors.conj() * (pseudo @ vectors.conj()), 0)) / (values + TINY)
    found, pull = images, improprieties.max() ** 2 / IMAGE_VARIANCE
    for _ in range(STEPS):
        inverse = solved(covariance, unit)
        information = inverse * covariance
        slope = information @ (inverse @ pseudo).diagonal() - pull * found
        found = found + solved(information @ information + pull * unit, slope)
        covariance, pseudo = corrected(found)
        if not np.log(np.abs(values)).sum() - np.linalg.slogdet(covariance)[1] > WORTH_IMAGES:
            return images
    return found
