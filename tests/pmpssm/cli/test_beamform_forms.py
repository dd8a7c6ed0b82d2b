"""`pmpssm beamform` with no geometry, and its reports on traffic."""

import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import pmpssm
from receivers import Receiver, gaussian, measured_sinr_db
from recording_forms import write_pair
from shell import CHECKOUT_PATHS

K = 4096
N = 12 * K
TIME = np.arange(N)


def wave(seed, centre=0.0, width=1.0, length=N):
    """Of unit power, with a steady envelope where it fills the band."""
    symbols = 1j ** np.random.default_rng(seed).integers(4, size=length)
    is_inside = np.abs(np.fft.fftfreq(length) - centre) <= width / 2
    return np.fft.ifft(np.fft.fft(symbols) * is_inside) / np.sqrt(width)


def heard(*senders, size=4, ideal=False):
    """(N, M) samples of (waveform, angle, dB over the noise), on channels of arbitrary phase."""
    receiver = Receiver(1, size, ideal)
    clean = sum(np.outer(s, receiver.wave(angle)) * 10 ** (db / 20) for s, angle, db in senders)
    turns = receiver.response / np.abs(receiver.response)
    return (clean * turns + gaussian(receiver.rng, *clean.shape)).astype(np.complex64)


def test_each_of_two_sources_gets_an_output_and_a_table(beamform, command):
    first, second = wave(1, -0.2, 0.2), wave(2, 0.1, 0.3)
    samples = heard((first, 10, 20), (second, -40, 14))
    output, report = beamform(samples, "--sources 2 --sample-rate 1M")
    beams = output.reshape(-1, 2).T
    np.testing.assert_array_equal(
        beams, pmpssm.beamform(samples.T, look=None, sources=2, snapshots=K)
    )
    assert measured_sinr_db(beams[0, -K:], first[-K:]) > 20  # of 26; both are nearly Gaussian
    assert measured_sinr_db(beams[1, -K:], second[-K:]) > 18
    assert report["array"] is None and report["warnings"] == []
    truths = (20, (-0.3, -0.1)), (14, (-0.05, 0.25))
    for beam, own, other in zip(report["beams"], truths, truths[::-1], strict=True):
        assert [each["role"] for each in beam["sources"]] == ["signal", "interferer"]
        for found, (level_db, band) in zip(beam["sources"], (own, other), strict=True):
            assert found["angle"] is None and found["level_db"] == pytest.approx(level_db, abs=1)
            assert found["band"][0] < band[0] + 0.02 and found["band"][1] > band[1] - 0.02
            assert found["band"] == pytest.approx(band, abs=0.03)
    line = "beamform take.npy --sources 2 --sample-rate 1M -o beam{}.sigmf-meta --plot out.svg"
    text = command(line).output
    assert "Beam 1" in text and "Band (kHz)" in text and "Angle" not in text
    assert "Who was on, by frequency" in Path("out.svg").read_text()
    assert "strongest senders" in Path("beam1.sigmf-meta").read_text()


def test_a_band_is_understood_from_the_centre_and_on_the_air(beamform, command, tmp_path):
    sent = wave(1, -0.1, 0.02)
    samples = heard((sent, 10, 5), (wave(2), -40, 30))
    output, report = beamform(samples, "--wanted-band -112.5k -87.5k --sample-rate 1M")
    assert measured_sinr_db(output[K:-K], sent[K:-K]) > 22  # 27 dB in the channel, at best
    assert report["wanted"]["band"] == [-112_500, -87_500]
    on_air = "--wanted-band 145.6875M 145.7125M --sample-rate 1M"
    np.testing.assert_array_equal(beamform(samples, f"{on_air} --frequency 145.8M")[0], output)
    for tuner, options in ((145.8e6, ""), (28.8e6, "--frequency-offset 117M")):
        meta = write_pair(tmp_path / "take", samples, captures=[{"core:frequency": tuner}])
        text = command(f"beamform -o out.cf32 {on_air} {options}", meta).output
        assert "between -112.5 and -87.5 kHz from the centre" in text
        np.testing.assert_array_equal(np.fromfile("out.cf32", np.complex64), output)


def test_a_band_that_could_be_either_is_warned_of(beamform):
    options = "--wanted-band 290k 310k --sample-rate 1M --frequency 400k --sources 1"
    report = beamform(heard((wave(1, 0.3, 0.02), 10, 10)), options)[1]
    assert report["wanted"]["band"] == [290e3, 310e3]
    assert any("give -110000 -90000" in each for each in report["warnings"])


def test_bursts_pass_through_pipes_and_each_is_reported():
    starts = [5 * K + 100, 9 * K + 900]
    is_on = np.any([(start <= TIME) & (start + 2000 > TIME) for start in starts], 0)
    sent = wave(1) * is_on
    samples = heard((sent, 10, 15), (wave(2), -40, 30))
    line = "beamform - --channels 4 --datatype cf32 --bursts --json -o -"
    done = subprocess.run(
        [sys.executable, "-m", "pmpssm", *line.split()],
        input=samples.tobytes(),
        env={**os.environ, **CHECKOUT_PATHS},
        capture_output=True,
        check=True,
    )
    output = np.frombuffer(done.stdout, np.complex64)
    assert min(measured_sinr_db(output[s : s + 2000], sent[s : s + 2000]) for s in starts) > 17
    signal, jammer = json.loads(done.stderr)["beams"][0]["sources"]
    assert signal["spans"] == [[5 * K, 6 * K], [9 * K, 10 * K]] and jammer["share"] == 1


@pytest.mark.parametrize("band", ["", "--wanted-band 90k 110k"])
def test_short_bursts_in_a_long_recording_are_all_seen(beamform, band):
    """Five of 600 windows. In a channel they are too weak to show in the whole band."""
    length, windows = 600 * 2048, np.array([50, 171, 292, 413, 534])
    is_on = np.isin(np.arange(length) // 2048, windows)
    sent = wave(1, 0.1, 0.015, length) * is_on
    samples = heard((sent, 10, -3 if band else 10), size=3, ideal=True)
    options = f"--look 10 --snapshots 2048 --bands 1 --sample-rate 1M {band}"
    [signal] = beamform(samples, options)[1]["beams"][0]["sources"]
    assert np.mean(signal["spans"], 1) == pytest.approx((windows + 0.5) * 2048, abs=8192)
    assert signal["share"] < 0.06


def test_senders_that_take_turns_have_a_row_each(beamform, command):
    window = TIME // K
    first, second = wave(1) * np.isin(window, (0, 1, 8, 9)), wave(2) * np.isin(window, (4, 5))
    jammer = wave(3) * (window < 6)
    samples = heard((first, 5, 12), (second, 15, 20), (jammer, -40, 30), size=6, ideal=True)
    [beam] = beamform(samples, "--look 10 --sector 8")[1]["beams"]
    found = [(each["role"], np.divide(each["spans"], K).tolist()) for each in beam["sources"]]
    assert found == [("signal", [[4, 6]]), ("signal", [[0, 2], [8, 10]]), ("interferer", [[0, 6]])]
    places = [(each["angle"], each["level_db"]) for each in beam["sources"]]
    np.testing.assert_allclose(places, [(15, 20), (5, 12), (-40, 30)], atol=1)
    assert beam["sinr_db"] == pytest.approx((4 * 12 + 2 * 20) / 6 + 7.8, abs=1)  # pauses left out
    text = command("beamform take.npy --look 10 --sector 8 -o out.cf32 --plot out.svg").output
    assert "in the 50% of the time with a signal" in text
    assert "Who was on, by direction" in Path("out.svg").read_text()


def test_the_plain_form_says_that_it_nulls_senders_and_names_the_flags(beamform, command):
    [warning] = beamform(heard((wave(1) * (TIME // K == 3), 10, 20)), "--look none")[1]["warnings"]
    text = command("beamform take.npy --look none -o out.cf32").output
    for flag in ("--sources 1", "--wanted-band", "--bursts"):
        assert flag in warning and flag in text
    assert "20 dB over the noise" in warning
    assert len(beamform(heard((wave(1), 10, 20)), "--look none")[1]["warnings"]) == 1
    assert beamform(heard((wave(1), 10, -20)), "--look none")[1]["warnings"] == []


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--sources 2", "beam 1; give fewer --sources"),
        ("--bursts", "always on needs --sources 1"),
        ("--wanted-band 0 50k --sample-rate 1M", "add --sources 1"),
    ],
)
def test_a_form_that_passes_nobody_says_so(beamform, options, remedy):
    [warning] = beamform(heard((wave(1), 10, 20)), options)[1]["warnings"]
    assert remedy in warning


@pytest.mark.parametrize(
    ("options", "remedy", "status"),
    [
        ("--sources 1 --look 10", "leave out it or --look", 2),
        ("--bursts --look 10 --wanted-band 0 1k", "leave out it or --look", 2),
        ("--bursts --sources 2", "leave out it or --sources", 2),
        ("--bursts --preamble take.npy", "leave out --bursts", 2),
        ("--sources 1 --method sample-mvdr", "need a direction", 2),
        ("--look 10 --wanted-band 0 1k --no-learn", "no other form", 2),
        ("--bursts --interferer 10 20", "need a direction", 2),
        ("--sources 1 --bands 8", "leave out --bands", 2),
        ("--bursts --bands 8", "leave out --bands", 2),
        ("--wanted-band 12.5k -12.5k", "lower edge", 2),
        ("--wanted-band 12.5k", "expected 2", 2),
        ("--sources 5", "from 1 to 4", 1),
        ("--sources 0", "from 1 to 4", 1),
        ("--wanted-band -12.5k 12.5k", "give --sample-rate", 1),
        ("--wanted-band 145.79M 145.81M --sample-rate 1M", "the centre as --frequency", 1),
        ("--wanted-band 0 600k --sample-rate 1M", "within +-500000 Hz", 1),
        ("--wanted-band 1G 1.1G --sample-rate 1M --frequency 7M", "6500000 to 7500000 Hz", 1),
    ],
)
def test_nonsense_is_refused_with_what_would_be_right(refused, options, remedy, status):
    np.save("take.npy", Receiver(elements=4).reference())
    assert remedy in refused(f"beamform take.npy -o out.cf32 {options}", status=status)


def test_a_band_on_the_air_is_refused_across_a_retune(refused, command, tmp_path):
    captures = [{"core:sample_start": k * 2048, "core:frequency": 7e6 + k * 1e5} for k in (0, 1)]
    meta = write_pair(tmp_path / "take", Receiver().reference(), captures=captures)
    line = "beamform -o out.cf32 --wanted-band 7.2M 7.3M --sample-rate 1M"
    assert "--start and --length" in refused(line, meta)
    assert "between 100 and 200 kHz" in command(f"{line} --start 2048", meta).output


@pytest.mark.parametrize("line", ["beamform --look 0 -o out.cf32 --plot", "scan -o"])
def test_a_name_that_is_not_utf_8_breaks_no_report(command, line):
    name = os.fsdecode(b"caf\xe9 \x01$^$ <&\xe6\x97\xa5.npy")
    np.save(name, Receiver(ideal=True).reference(angle=0))
    for ending in ("svg", "pdf"):
        text, warnings = command(f"{line} out.{ending} --json", name)
        assert json.loads(text)["recording"]["name"].startswith(r"caf\xe9") and not warnings
    ElementTree.parse("out.svg")
    assert r"caf\xe9" in Path("out.svg").read_text(encoding="utf-8")


def test_the_saved_weights_change_where_the_beam_does_in_bands(beamform):
    """A frame of eight bands is shorter than a window."""
    samples = heard((wave(1), 10, 10), (wave(2) * (TIME > 9000), -40, 30), ideal=True)
    beamform(samples, "--look 10 --bands 8 --weights weights.csv")
    rows = np.loadtxt("weights.csv", delimiter=",", skiprows=1)
    gains = np.abs((rows[:, 4::2] - 1j * rows[:, 5::2]) @ Receiver(elements=4).wave(-40))
    assert 9000 - 1024 < rows[gains < 0.02, 1].min() <= 9000
