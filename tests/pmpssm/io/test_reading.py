"""`pmpssm.read_recording`."""

import os
import threading

import numpy as np
import pytest

import pmpssm
from receivers import Receiver, gaussian, measured_sinr_db
from recording_forms import encoded, exact_samples, write_pair, write_wav


def test_a_recording_reaches_the_beamformer_in_one_line(tmp_path):
    samples, waveform, optimum_db = Receiver(ideal=True).jammed()
    path = write_pair(tmp_path / "take", samples)
    beam = pmpssm.beamform(pmpssm.read_recording(path), pmpssm.Array.ula(6), 10, snapshots=4096)
    assert measured_sinr_db(beam, waveform) > optimum_db - 0.5


def test_messages_name_keywords_and_not_options(tmp_path):
    exact_samples(100, 3).tofile(tmp_path / "take.cf32")
    with pytest.raises(ValueError, match="; give channels, or"):
        pmpssm.read_recording(tmp_path / "take.cf32")


def test_a_wav_gives_its_rate_and_audio_is_warned_of(tmp_path):
    sound = 0.1 * gaussian(np.random.default_rng(0), 1000, 2).real * (1 + 0.9j)
    with pytest.warns(UserWarning, match="as in audio"):
        assert pmpssm.read_recording(write_wav(tmp_path / "a.wav", sound)).sample_rate == 480_000


def test_a_fifo_for_each_channel_is_read_once(tmp_path):
    samples, paths = exact_samples(30_000, 3), [tmp_path / f"ch{k}" for k in range(3)]
    for path, channel in zip(paths, samples.T, strict=True):
        os.mkfifo(path)
        content = encoded(channel, "ci16")
        threading.Thread(target=path.write_bytes, args=[content], daemon=True).start()
    recording = pmpssm.read_recording(paths, datatype="sc16", start=5)
    np.testing.assert_array_equal(recording, samples[5:].T)
    with pytest.raises(ValueError, match="only once"):
        np.asarray(recording)
