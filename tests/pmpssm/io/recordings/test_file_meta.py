"""Times, rates and tags as GNU Radio's own File Meta Sink writes them."""

import numpy as np
import pmt
import pytest

from flowgraphs import tag
from pmpssm import read_recording
from recording_forms import exact_samples, write_file_meta

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = exact_samples(1000, 3)
EPOCH = 1_700_000_000


def stamp(at, fraction):
    made = tag(at, "rx_time")
    made.value = pmt.make_tuple(pmt.from_uint64(EPOCH), pmt.from_double(fraction))
    return made


def starts(recording):
    return [capture["core:sample_start"] for capture in recording.captures]


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("segment", [100, 10**6])
def test_other_tags_on_some_channels_lose_no_sample(segment, detached, tmp_path):
    for k, places in enumerate(([], [1, 200, 555], [999])):
        tags = [stamp(0, 0.5), *(tag(at, "gain", 1.0 * at) for at in places), stamp(700, 0.5007)]
        write_file_meta(tmp_path / f"ch{k}.dat", SAMPLES[:, k, None], detached, tags, segment)
    recording = read_recording(tmp_path / "ch?.dat")
    np.testing.assert_array_equal(recording, SAMPLES.T)
    assert starts(recording) == [0] and recording.sample_rate == 1e6


@pytest.mark.parametrize("lost", [3, 400])
def test_lost_samples_show_behind_other_tags_and_at_rates_a_hair_apart(lost, tmp_path):
    exact = 1e6 * (1 + 3e-8)
    first = [stamp(0, 0.25), tag(0, "rx_freq", 2.4e9), tag(150, "gain", 1.0)]
    gap = [stamp(400, 0.25 + (400 + lost) / exact), tag(400, "rx_rate", exact)]
    gap.append(tag(400, "rx_freq", 2.4e9 + 2e-6))
    kept = np.delete(SAMPLES, slice(400, 400 + lost), 0)
    write_file_meta(tmp_path / "ch0.dat", SAMPLES[:, :1], tags=first)
    write_file_meta(tmp_path / "ch1.dat", kept[:, 1:2], tags=first + gap)
    with pytest.warns(UserWarning, match="they are aligned"):
        recording = read_recording(tmp_path / "ch?.dat")
    np.testing.assert_array_equal(recording, kept[:, :2].T)
    assert recording.tunings() == [(0, 2.4e9)]


@pytest.mark.parametrize("relative", [0.1, 48 / 250, 4])
@pytest.mark.parametrize("places", [[], [0], [450]], ids=["no rx_rate", "first", "late"])
def test_the_rate_is_that_at_the_sink(places, relative, tmp_path):
    tags = [tag(30, "gain", 1.0), *(tag(at, "rx_rate", 1e6) for at in places)]
    path = write_file_meta(tmp_path / "take", SAMPLES, tags=tags, relative_rate=relative)
    recording = read_recording(path)
    assert recording.sample_rate == pytest.approx(1e6 * relative) and starts(recording) == [0]


def test_where_the_times_leave_the_rate_in_doubt_the_user_decides(tmp_path):
    path = write_file_meta(tmp_path / "take", SAMPLES, segment=600, relative_rate=0.25)
    with pytest.warns(UserWarning, match="read at the 250000 samples a second"):
        assert read_recording(path).sample_rate == 250_000
    assert starts(read_recording(path, sample_rate=1e6)) == [0, 600]
    write_file_meta(path, SAMPLES, segment=5000, relative_rate=0.25)
    with pytest.warns(UserWarning, match="may leave out the sink's relative_rate"):
        assert read_recording(path, sample_rate=250e3).sample_rate == 250e3
    with pytest.raises(ValueError, match="leave it out"):
        read_recording(write_file_meta(path, SAMPLES), sample_rate=250e3)


def test_a_radios_regular_bursts_are_gaps_and_no_slower_rate(tmp_path):
    tags = [tag(0, "rx_freq", 1e8), *(stamp(at, at * 1e-5) for at in range(0, 1000, 250))]
    recording = read_recording(write_file_meta(tmp_path / "take", SAMPLES, tags=tags, segment=999))
    assert recording.sample_rate == 1e6 and starts(recording) == [0, 250, 500, 750]


def test_what_a_kraken_tags_as_its_calibration_is_left_out(tmp_path):
    states = [(0, "phase_state", 4), (200, "noise_source", True), (200, "phase_state", 1)]
    states += [(300, "noise_source", False), (350, "phase_state", 4)]
    path = write_file_meta(tmp_path / "take", SAMPLES, tags=[tag(*each) for each in states])
    with pytest.warns(UserWarning, match="150 snapshots .* during a calibration"):
        np.testing.assert_array_equal(
            read_recording(path), np.delete(SAMPLES, range(200, 350), 0).T
        )
