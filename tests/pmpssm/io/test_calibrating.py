"""`pmpssm.apply_calibration`."""

import json

import numpy as np
import pytest

import pmpssm
from receivers import gaussian
from recording_forms import write_pair

DELAYS = [0, 70_000, -30_000]
STORED = {"format": "pmpssm-calibration", "version": 2, "frequency": 1e8, "delay_samples": DELAYS}
SOURCE = gaussian(np.random.default_rng(0), 250_000)
SAMPLES = np.array([SOURCE[70_000 - late :][:150_000] for late in DELAYS]) * [[1], [10j], [-1]]
EXPECTED = np.pad([SOURCE[100_000:150_000]] * 3, ((0, 0), (30_000, 70_000)))


@pytest.fixture
def path(tmp_path):
    content = {**STORED, "gain_db": [0, 20, 0], "phase_deg": [0, 90, 180]}
    (tmp_path / "array.json").write_text(json.dumps(content))
    return tmp_path / "array.json"


def test_every_channel_becomes_the_first(path):
    corrected = pmpssm.apply_calibration(SAMPLES, path)
    assert corrected.dtype == np.complex64
    np.testing.assert_allclose(corrected, EXPECTED, atol=1e-5)


def test_a_recording_stays_one_and_is_doubted_at_another_frequency(path, tmp_path):
    captures = [{"core:sample_start": 0, "core:frequency": 2e8}]
    recording = pmpssm.read_recording(write_pair(tmp_path / "take", SAMPLES.T, captures=captures))
    with pytest.warns(UserWarning, match="is for 100 MHz"):
        corrected = pmpssm.apply_calibration(recording, path)
    np.testing.assert_allclose(np.hstack(list(corrected.chunks())), EXPECTED, atol=1e-5)
    np.testing.assert_allclose(corrected.part(66_000, 99), EXPECTED[:, 66_000:66_099], atol=1e-5)


def test_several_files_apply_in_cascade(path, tmp_path):
    (tmp_path / "offsets.cfg").write_text("1.5707963\n0\n")
    corrected = pmpssm.apply_calibration(SAMPLES, [path, tmp_path / "offsets.cfg"])
    np.testing.assert_allclose(corrected, EXPECTED * [[1], [1j], [1]], atol=1e-5)


@pytest.mark.parametrize(
    ("samples", "message"),
    [(SAMPLES.T, "a row for each channel"), (SAMPLES[:2], "3 channels but there are 2")],
)
def test_samples_of_another_shape_are_refused(samples, message, path):
    with pytest.raises(ValueError, match=message):
        pmpssm.apply_calibration(samples, path)
