"""`pmpssm beamform`: the ways to say what is wanted, calibrations, and what it reports."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf

import pmpssm
from air import Air
from receivers import Receiver, dispersed, gaussian, measured_sinr_db
from recording_forms import write_pair

RNG = np.random.default_rng


def mixed(*parts):
    """(waveform, steering) pairs in unit noise."""
    clean = sum(np.outer(*each) for each in parts)
    return (clean + gaussian(RNG(9), *clean.shape)).astype(np.complex64)


def test_several_looks_give_channels_or_files(beamform, command):
    wave, (near, far) = Receiver(ideal=True).wave, gaussian(RNG(1), 2, 16384)
    output, report = beamform(mixed((near, 30 * wave(-28)), (far, 3 * wave(20))), "--look -28,20")
    beams = output.reshape(-1, 2).T
    assert measured_sinr_db(beams[0], near) > 30 and measured_sinr_db(beams[1], far) > 15
    assert [each["look"] for each in report["beams"]] == [-28, 20]
    for name in ("beam{}.cf32", "both.sigmf-meta"):
        command(f"beamform take.npy --look -28,20 -o {name}")
    np.testing.assert_array_equal(np.fromfile("beam1.cf32", np.complex64), beams[1])
    np.testing.assert_array_equal(sigmf.fromfile("both").read_samples(), beams.T)


def test_elevation_on_a_grid(beamform):
    wave = Air([(0.5 * (m % 3), 0.5 * (m // 3)) for m in range(9)]).wave
    wanted, jammer = gaussian(RNG(2), 2, 8192)
    samples = mixed((wanted, wave(30, 10, 60)), (jammer, wave(30, 30, 0)))
    output, _ = beamform(samples, "--look 30 --elevation 60 --spacing 0.5 --columns 3")
    assert measured_sinr_db(output, wanted) > 16


def test_no_direction_needs_no_array(beamform):
    output, report = beamform(Receiver(3).hear(8192, (20, 40))[0], "--look none")
    assert np.var(output) < 4 and report["array"] is None
    assert report["beams"][0]["removed_db"] == pytest.approx(40, abs=3)


def test_a_preamble_needs_no_calibration_and_one_that_is_absent_fails(beamform, refused):
    receiver, (wanted, jammer, other) = Receiver(4), gaussian(RNG(3), 3, 32768)
    wanted.reshape(-1, 4096)[:, 500:756] = wanted[:256]
    wanted[:256].astype(np.complex64).tofile("preamble.cf32")
    samples = mixed((wanted, 3 * receiver.wave(10)), (jammer, 30 * receiver.wave(-40)))
    output, _ = beamform(samples * receiver.response, "--preamble preamble.cf32")
    assert measured_sinr_db(output[-4096:], wanted[-4096:]) > 14
    np.save("other.npy", other[:256])
    assert "never found" in refused("beamform take.npy --preamble other.npy -o out.cf32")
    assert "leave out --look" in refused(
        "beamform take.npy --preamble other.npy --look 0 -o out.cf32", status=2
    )


def test_bands_null_through_delays_where_one_weight_cannot(beamform):
    samples, waveform = Receiver(ideal=True).hear(32768, (10, 10), (-30, 45), (40, 45), (70, 45))
    samples = dispersed(samples, [0, 0.1, -0.1, 0.2, -0.2, 0.05])
    sinr_db = {}
    for bands in (1, 32):
        output, report = beamform(samples, f"--look 10 --bands {bands}")
        assert report["beams"][0]["bands"] == bands
        sinr_db[bands] = measured_sinr_db(output[16384:], waveform[16384:])
    assert sinr_db[32] > sinr_db[1] + 6


def test_learning_can_be_switched_off(beamform):
    samples = Receiver(ideal=True).jammed(512)[0]
    output, _ = beamform(samples, "--look 10 --snapshots 64 --no-learn")
    for learn in (False, True):
        expected = pmpssm.beamform(samples.T, pmpssm.Array.ula(6), 10, snapshots=64, learn=learn)
        assert np.array_equal(output, expected) != learn


def test_the_recordings_frequency_and_rate_reach_the_engine_with_an_offset(command, tmp_path):
    samples = Receiver(ideal=True).jammed(8192)[0]
    outputs = []
    for tuner, options in ((299_792_458, ""), (99_792_458, "--frequency-offset 200M")):
        captures = [{"core:sample_start": 0, "core:frequency": tuner}]
        meta = write_pair(tmp_path / "take", samples, captures=captures)
        line = f"beamform --look 10 --spacing 50cm --bands 8 -o out.cf32 {options}"
        assert "0.5 wavelengths apart" in command(f"{line} --sample-rate 20M", meta).output
        outputs.append(Path("out.cf32").read_bytes())
    command(line, meta)
    assert outputs[0] == outputs[1] != Path("out.cf32").read_bytes()


def test_delays_and_ripple_in_a_calibration_are_undone(beamform, command):
    receiver, delays = Receiver(5), [0, 3.25, -20, 0.5, 19.9, -7]
    np.save("noise.npy", receiver.late_reference(delays, 65536, ripple=0.1))
    command("calibrate noise.npy --noise-source --sample-rate 1M -o array.json")
    saved = json.loads(Path("array.json").read_text())
    assert (saved["version"], saved["sample_rate"]) == (2, 1e6) and np.any(saved["ripple_db"])
    samples, waveform, optimum_db = receiver.jammed()
    samples = dispersed(samples, delays, 0.1)
    waveform = dispersed(waveform[:, None], [0], 0.1)[:, 0]  # all become like channel 0
    output, _ = beamform(samples, "--look 10 --bands 1 --calibration array.json")
    assert len(output) == len(samples)
    assert measured_sinr_db(output[100:-100], waveform[100:-100]) > optimum_db - 1
    report = json.loads(command("scan take.npy --calibration array.json --json").output)
    angles = sorted(each["angle"] for each in report["sources"])
    assert angles == pytest.approx([-25, 12, 40], abs=0.5)
    _, report = beamform(samples, "--look 10 --sample-rate 2M --calibration array.json")
    assert any("MS/s" in each for each in report["warnings"])


def test_two_calibrations_apply_in_cascade(beamform):
    receiver = Receiver(8)
    samples, waveform, optimum_db = receiver.jammed()
    offsets = RNG(0).uniform(-3, 3, 5)
    rest = receiver.response * np.exp(1j * np.append(0, offsets))
    np.savetxt("offsets.cfg", offsets)
    np.savetxt("antenna.cfg", np.column_stack((np.abs(rest), np.angle(rest))))
    output, _ = beamform(samples, "--look 10 --calibration offsets.cfg --calibration antenna.cfg")
    assert measured_sinr_db(output, waveform) > optimum_db - 1


def test_a_moving_jammer_is_one_track_with_its_times(beamform, command):
    samples = Receiver(ideal=True).hear(40_960, (10, 10))[0]
    angles = np.radians(np.linspace(-50, -25, 30_720))
    steering = np.exp(1j * np.pi * np.outer(np.sin(angles), np.arange(6)))
    samples[10_240:] += 30 * gaussian(RNG(4), len(angles), 1) * steering
    _, report = beamform(samples, "--look 10 --snapshots 512 --plot run.png")
    signal, jammer = report["beams"][0]["sources"]
    assert not signal["moves"] and jammer["moves"]
    assert (jammer["first_angle"], jammer["last_angle"]) == pytest.approx((-50, -25), abs=3)
    assert (jammer["start"], jammer["stop"]) == pytest.approx((10_240, 40_960), abs=1024)
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_the_report_names_the_array_and_what_was_removed(beamform, command):
    samples, _, optimum_db = Receiver(ideal=True).jammed()
    _, report = beamform(samples, "--look 10")
    assert (report["format"], report["version"]) == ("pmpssm-beamform-report", 1)
    before_db = 10 - 10 * np.log10(2001)
    assert report["beams"][0]["removed_db"] == pytest.approx(optimum_db - before_db, abs=1)
    text = command("beamform take.npy --look 10 -o out.cf32").output
    assert "a line of 6, 0.5 wavelengths apart (the default)" in text


def test_the_saved_weights_give_the_beam(beamform):
    samples = Receiver(ideal=True).jammed(10_000)[0]
    output, _ = beamform(samples, "--look 10 --snapshots 1000 --bands 1 --weights weights.csv")
    rows = np.loadtxt("weights.csv", delimiter=",", skiprows=1)
    weights = rows[:, 4::2] + 1j * rows[:, 5::2]
    in_force = weights[rows[:, 1].searchsorted(range(len(samples)), "right") - 1]
    np.testing.assert_allclose(output, (in_force.conj() * samples).sum(1), atol=1e-3)


def test_the_recordings_own_geometry_serves_and_is_not_passed_on(command, tmp_path):
    samples, waveform, optimum_db = Receiver(ideal=True).jammed()
    line = [{"point": [0, -0.25 * m, 0]} for m in range(6)]
    capture = {
        "core:sample_start": 0,
        "core:frequency": 599584916,
        "spatial:element_geometry": line,
    }
    meta = write_pair(tmp_path / "take", samples, captures=[capture])
    assert "from the recording" in command("beamform --look 10 -o out.sigmf-meta", meta).output
    output = np.fromfile("out.sigmf-data", np.complex64)
    assert measured_sinr_db(output, waveform) > optimum_db - 0.5
    assert "spatial" not in Path("out.sigmf-meta").read_text()
