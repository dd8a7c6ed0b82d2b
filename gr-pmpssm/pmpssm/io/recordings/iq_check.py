"""Tells pairs of I and Q from pairs of microphones, which a WAV's header does not.

In a receiver's samples X(f) and X(-f) are unrelated. Two real tracks taken as a + j b make
X(f) = A + j B and X(-f)* = A - j B, which are as related as the channels are to each other.
"""

from __future__ import annotations

import warnings

import numpy as np
from scipy import fft

from .recording import Recording

AUDIO_RATE = 192_000  # Hz; up to here a file is taken for sound unless it shows otherwise
BINS, PROBE = 32, 1 << 14  # snapshots in a transform, and in each of three places
LEAST = 512  # snapshots that show anything
NOTABLE = 0.03  # of the covariance's energy; an image 20 dB down gives 0.02
SOUND_CARD_IMAGE = 0.01  # 23 dB down; a tone on two microphones can look like a poorer one


def check_is_iq(recording: Recording) -> None:
    """Warn unless the samples, the rate or a centre frequency speak for I and Q."""
    if recording.frequency:
        return
    direct, mirrored, is_white = _relations(recording)
    is_audio = (recording.sample_rate or 0) <= AUDIO_RATE
    # White noise on a dual tuner's four tracks looks the same either way, and steers no beam.
    is_plain = is_white and recording.num_channels <= 2
    if direct > max(NOTABLE, 5 * mirrored) and not (is_audio and mirrored > SOUND_CARD_IMAGE):
        return
    if mirrored > 2 * NOTABLE:
        doubt = "they are related as in audio, or as by a real signal at exactly 0 Hz"
    elif is_audio and not is_plain:
        doubt = "it has an audio rate, and nothing shows that they are"
    else:
        return
    warnings.warn(
        f"the tracks of {recording.name} are read as pairs of I and Q, but {doubt}; if each is a "
        "microphone, save each one's analytic signal (scipy.signal.hilbert) to a .npy",
        stacklevel=2,
    )


def _relations(recording: Recording) -> tuple[float, float, bool]:
    """Two shares of the covariance's energy beyond chance, and whether the spectrum is flat.

    The first relates the channels at f, or tells f from -f. The second relates f to -f.
    """
    size, length = recording.num_channels, recording.length
    if length < LEAST:
        return 0.0, 0.0, True
    count = min(PROBE, length // 3) // BINS * BINS
    starts = (0, (length - count) // 2, length - count)
    samples = np.concatenate([each for at in starts for each in recording.read(at, at + count)])
    samples = np.where(np.isfinite(samples), samples, 0).astype(complex)
    samples -= samples.mean(0)
    samples /= np.maximum(samples.std(0), 1e-30)
    frames = samples.reshape(-1, BINS, size) * np.hanning(BINS)[:, None]
    upper = fft.fft(frames, axis=1).transpose(1, 2, 0)  # (bins, channels, frames)
    lower = upper[-np.arange(BINS)]
    covariance, pseudo = (upper @ each.transpose(0, 2, 1) for each in (upper.conj(), lower))
    powers = covariance.diagonal(axis1=1, axis2=2).real
    opposite = powers[-np.arange(BINS)]
    total, chance = np.sum(np.abs(covariance) ** 2), powers.sum(1) / len(frames)
    direct = total - np.sum(powers * opposite) - chance @ powers.sum(1)
    mirrored = np.sum(np.abs(pseudo) ** 2) - chance @ opposite.sum(1)
    is_white = bool(powers.std() <= 0.3 * powers.mean())
    return float(direct / (total or 1)), float(mirrored / (total or 1)), is_white
