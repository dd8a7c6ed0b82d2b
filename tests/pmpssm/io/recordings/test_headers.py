"""Other recorders' headers before raw samples."""

import struct
import zlib

import numpy as np
import pytest
from scipy.signal import firwin, lfilter

from pmpssm import read_recording
from recording_forms import encoded, exact_samples, write_pair

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = exact_samples(5000, 4)
TEXT = b"RECORDER v2\nrate=2400000\nfrequency=433920000\nchannels=4\nformat=interleaved\n"


@pytest.mark.parametrize("bits", [16, 24])
def test_sdrangels_files_are_read_with_their_rate_and_frequency(bits, tmp_path):
    header = struct.pack("<IQQII", 2_048_000, 5_760_000_000, 1_700_000_000_000, bits, 0)
    for k, channel in enumerate(SAMPLES.T):
        content = encoded(channel, "ci16") if bits == 16 else encoded(channel / 256, "ci32")
        checksum = struct.pack("<I", zlib.crc32(header))
        (tmp_path / f"ch{k}.sdriq").write_bytes(header + checksum + content)
    recording = read_recording(tmp_path / "ch?.sdriq")
    np.testing.assert_array_equal(recording, SAMPLES.T)
    assert (recording.sample_rate, recording.frequency) == (2.048e6, 5.76e9)


@pytest.mark.parametrize(
    ("header", "datatype"),
    [
        (b"BLUEEEEIEEEI".ljust(512, b"\0"), "ci16"),
        (b"caff\0\1\0\0".ljust(64, b"\0"), "ci16"),
        *((TEXT, datatype) for datatype in ("cf32", "ci16", "cu8")),
        (TEXT[:24].ljust(4096, b"\0"), "ci8"),
        (struct.pack("<2I", 4, 5000), "cf32"),
        (b"myiq" + struct.pack("<f", 2.4e6), "cf32"),
        (struct.pack("<2Q", 4, 5000), "cf64"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_header_is_refused_with_a_remedy_that_reads_it_rightly(header, datatype, tmp_path):
    samples = SAMPLES if datatype != "ci8" else (SAMPLES * 16).round() / 128
    (path := tmp_path / "take.bin").write_bytes(header + encoded(samples, datatype))
    for options in ({}, {"channels": 4, "datatype": datatype}):
        with pytest.raises(ValueError, match=r"header_bytes|convert it") as refusal:
            read_recording(path, **options)
        assert not any(word in str(refusal.value) for word in ("give channels", "length", "type"))
    captures = [{"core:sample_start": 0, "core:header_bytes": len(header)}]
    name = datatype + "_le" * (not datatype.endswith("8"))
    write_pair(tmp_path / "take", samples, name, {"core:dataset": "take.bin"}, captures)
    np.testing.assert_array_equal(read_recording(path), samples.T)


def test_a_binary_header_before_integers_is_warned_of_and_no_advice_forgets_headers(tmp_path):
    header = struct.pack("<2d", 2.4e6, 433.92e6) * 2
    (path := tmp_path / "take.bin").write_bytes(header + encoded(SAMPLES / 32, "ci16"))
    with pytest.warns(UserWarning, match="if that is a header"):
        read_recording(path, channels=4, datatype="ci16")
    with pytest.raises(ValueError, match="for bare samples only"):
        read_recording(path)
    path.write_bytes(bytes(6) + encoded(SAMPLES, "ci16"))
    with pytest.raises(ValueError, match="that it has no header"):
        read_recording(path, channels=4, datatype="ci16")


@pytest.mark.parametrize("datatype", ["cf32", "cf64"])
def test_a_header_of_plausible_floats_is_warned_of(datatype, tmp_path):
    header = struct.pack("<8d", 2.4e3, 433.92, 4, 40, 0, 0, 0, 0)
    (path := tmp_path / "take.bin").write_bytes(header + encoded(SAMPLES / 4, datatype))
    with pytest.warns(UserWarning, match="if that is a header"):
        read_recording(path, channels=4, datatype=datatype)


@pytest.mark.parametrize("datatype", ["cf32", "cf64", "ci16", "ci8", "cu8"])
def test_a_filters_slow_start_and_a_slow_tone_are_no_header(datatype, tmp_path):
    tone = 0.7 * np.exp(0.002j * np.arange(5000)[:, None] + [1.7j, 2j, 2.4j, 2.1j]) + SAMPLES / 50
    for samples in (lfilter(firwin(301, 0.25, window="blackman"), 1, SAMPLES, axis=0), tone):
        (path := tmp_path / f"take.{datatype}").write_bytes(encoded(samples, datatype))
        np.testing.assert_allclose(read_recording(path, channels=4), samples.T, atol=0.02)
