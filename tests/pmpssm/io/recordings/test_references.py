"""Captures that SigMF marks as calibration signals."""

import numpy as np
import pytest

from pmpssm.io.recordings import open_recording
from recording_forms import exact_samples, write_pair

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = exact_samples(400, 3)
NOISE = {"spatial:calibration": {"caltype": "other", "cal_geometry": {"unknown": True}}}
EMITTER = {"spatial:calibration": {"caltype": "xcorr", "bearing": {"azimuth": 330}}}


@pytest.fixture
def marked(tmp_path):
    def write(*marks):
        captures = [{"core:sample_start": 100 * k, **each} for k, each in enumerate(marks)]
        return write_pair(tmp_path / "take", SAMPLES[: 100 * len(marks)], captures=captures)

    return write


def test_each_reference_is_picked_by_its_mark(marked):
    path = marked({}, NOISE, EMITTER, NOISE | {"krakensdr:phase_state": 1})
    np.testing.assert_array_equal(open_recording(path, noise_source=True), SAMPLES[100:200].T)
    np.testing.assert_array_equal(open_recording(path, emitter_angle=-30), SAMPLES[200:300].T)
    with pytest.warns(UserWarning, match="not as an emitter at 20 degrees; its 100 other"):
        np.testing.assert_array_equal(open_recording(path, emitter_angle=20), SAMPLES[:100].T)


def test_antenna_data_comes_without_them_unless_a_length_is_given(marked):
    path = marked(NOISE, {}, EMITTER, {})
    with pytest.warns(UserWarning, match="200 snapshots .* are left out"):
        recording = open_recording(path)
    np.testing.assert_array_equal(recording, np.vstack((SAMPLES[100:200], SAMPLES[300:])).T)
    with pytest.warns(UserWarning, match="are kept"):
        recording = open_recording(path, length=400)
    np.testing.assert_array_equal(recording, SAMPLES.T)
    assert "spatial" not in repr(recording.captures)


def test_a_recording_of_a_reference_alone_opens_whole(marked):
    np.testing.assert_array_equal(open_recording(marked(NOISE)), SAMPLES[:100].T)
    with pytest.warns(UserWarning, match="not as a settled noise source"):
        open_recording(marked(EMITTER), noise_source=True)
