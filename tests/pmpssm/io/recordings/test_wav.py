"""WAV files as recorders leave them, and sound that is no I and Q."""

import struct

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter

from pmpssm import read_recording
from receivers import Receiver, dispersed
from recording_forms import exact_samples

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = exact_samples(20_000, 2)


def written(path, tracks, rate=2_000_000, subtype="PCM_16", form="WAV"):
    if np.iscomplexobj(tracks):
        tracks = np.ascontiguousarray(tracks, np.complex64).view(np.float32)
    soundfile.write(path, tracks / max(1, 1.01 * np.abs(tracks).max()), rate, subtype, format=form)
    return path


def with_chunk(path, name, content, is_last=False):
    raw = path.read_bytes()
    at = len(raw) if is_last else raw.index(b"data")
    raw = raw[:at] + name + struct.pack("<I", len(content)) + content + raw[at:]
    path.write_bytes(raw[:4] + struct.pack("<I", len(raw) - 8) + raw[8:])
    return path


def auxi(hertz):
    return struct.pack("<8H16xI128x", 2024, 5, 2, 14, 12, 0, 0, 0, hertz)


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="5760000000"/></SDR-XML-Root>'


@pytest.mark.parametrize("is_last", [False, True])
@pytest.mark.parametrize(
    ("content", "hertz"),
    [(auxi(2_400_000_060), 2_400_000_060), (XML.encode("utf-16"), 5.76e9), (auxi(0), None)],
    ids=["binary", "xml", "unknown"],
)
def test_the_auxi_chunk_gives_the_frequency(content, hertz, is_last, tmp_path):
    path = with_chunk(written(tmp_path / "a.wav", SAMPLES / 2), b"auxi", content, is_last)
    assert read_recording(path).frequency == hertz
    np.testing.assert_allclose(read_recording(path), SAMPLES.T / 2, atol=1e-4)


def test_files_may_lack_the_frequency_but_not_differ_in_it(tmp_path):
    paths = [written(tmp_path / f"ch{k}.wav", SAMPLES[:, k, None] / 2) for k in range(2)]
    with_chunk(paths[1], b"auxi", auxi(10**8))
    assert read_recording(paths).frequency == 1e8
    with_chunk(paths[0], b"auxi", auxi(10**8 + 1000))
    with pytest.raises(ValueError, match="differ in sample rate or frequency"):
        read_recording(paths)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("sizes", [(0, 0), (36, 0), (8, 0), (2**32 - 1,) * 2, (4836, 4800), "RF64"])
def test_a_killed_recorders_file_is_read_to_its_last_whole_snapshot(sizes, subtype, tmp_path):
    form = "RF64" if sizes == "RF64" else "WAVEX"
    path = written(tmp_path / "a.wav", SAMPLES / 2, subtype=subtype, form=form)
    expected, raw = np.asarray(read_recording(path)), bytearray(path.read_bytes())
    if form == "RF64":
        raw[20:44] = bytes(24)
    else:
        struct.pack_into("<I", raw, 4, sizes[0])
        struct.pack_into("<I", raw, raw.index(b"data") + 4, sizes[1])
    path.write_bytes(raw[:-1])
    with pytest.warns(UserWarning, match="all 19999 snapshots"):
        np.testing.assert_array_equal(read_recording(path, start=7), expected[:, 7:-1])


@pytest.mark.parametrize("form", ["WAV", "RF64"])
def test_tags_are_no_samples_and_a_cut_file_is_read_on_request(form, tmp_path):
    path = written(tmp_path / "a.wav", SAMPLES / 2, form=form)
    raw = path.read_bytes()
    for tag in (b"TAG" + bytes(125), b"LIST" + struct.pack("<I", 99_000) + bytes(99_000)):
        path.write_bytes(raw + tag)
        assert read_recording(path).length == 20_000
    path.write_bytes(raw[:-800])
    with pytest.raises(ValueError, match=r"is cut short; .* length 19900"):
        read_recording(path)


@pytest.mark.parametrize("rate", [16_000, 500_000])
@pytest.mark.parametrize(("count", "step"), [(4, 0.0), (4, 2.3), (8, -0.4), (32, 1.0), (32, 9.0)])
def test_microphones_that_hear_a_sound_are_warned_of(count, step, rate, tmp_path):
    rng = np.random.default_rng(0)
    sound = lfilter([1], [1, -0.8], rng.normal(size=(20_000, 1)), axis=0)
    tracks = dispersed(sound * np.ones(count), step * np.arange(count)).real
    tracks += rng.normal(size=tracks.shape)
    with pytest.warns(UserWarning, match="related as in audio"):
        read_recording(written(tmp_path / "a.wav", tracks, rate))


@pytest.mark.parametrize(("count", "pole"), [(32, 0), (6, 0), (4, 0.9)])
def test_microphones_with_nothing_in_common_are_warned_of_by_their_rate(count, pole, tmp_path):
    tracks = lfilter([1], [1, -pole], np.random.default_rng(0).normal(size=(8000, count)), axis=0)
    with pytest.warns(UserWarning, match="has an audio rate"):
        read_recording(written(tmp_path / "a.wav", tracks, 48_000))


@pytest.mark.parametrize("step_deg", [60, 75, 108, 120, -70])
def test_a_tone_that_puts_microphones_near_quadrature_is_warned_of(step_deg, tmp_path):
    tracks = np.sin(0.4 * np.arange(20_000)[:, None] - np.radians(step_deg) * np.arange(8))
    tracks += np.random.default_rng(0).normal(0, 0.01, tracks.shape)
    with pytest.warns(UserWarning, match="if each is a microphone"):
        read_recording(written(tmp_path / "a.wav", tracks, 48_000))


def test_a_clip_too_short_to_show_anything_is_warned_of_by_its_rate(tmp_path):
    tracks = np.random.default_rng(0).normal(size=(400, 32))
    read_recording(written(tmp_path / "a.wav", tracks))
    with pytest.warns(UserWarning, match="has an audio rate"):
        read_recording(written(tmp_path / "a.wav", tracks, 48_000))


@pytest.mark.parametrize("level_db", [-3, 10, 50])
def test_a_sound_cards_i_and_q_pass_with_their_image(level_db, tmp_path):
    samples = Receiver().hear(20_000, (20, level_db))[0]
    read_recording(written(tmp_path / "a.wav", samples + 0.05 * samples.conj() + 3, 48_000))
