"""`pmpssm calibrate`, and the other commands on what it saves."""

import json
from pathlib import Path

import numpy as np
import pytest

import pmpssm
from receivers import Receiver, dispersed, measured_sinr_db, phase_errors_deg
from recording_forms import heimdall_frame, write_pair

BEAMFORM = "beamform scene.npy --look 10 -o out.cf32 --calibration"


@pytest.mark.parametrize(("seed", "angle"), [(4, None), (5, None), (6, -30), (7, 55)])
def test_calibrating_then_beamforming_is_within_1_db_of_the_optimum(command, seed, angle):
    receiver = Receiver(seed)
    np.save("reference.npy", receiver.reference(angle=angle))
    samples, waveform, optimum_db = receiver.jammed()
    np.save("scene.npy", samples)
    reference = "--noise-source" if angle is None else f"--angle {angle}"
    text, messages = command(f"calibrate reference.npy {reference} -o array.json")
    printed = [float(line.split()[2]) for line in text.splitlines()[2:8]]
    assert phase_errors_deg(printed, receiver.response).max() < 1
    assert messages + command(f"{BEAMFORM} array.json").messages == []
    assert measured_sinr_db(np.fromfile("out.cf32", np.complex64), waveform) > optimum_db - 1


@pytest.mark.parametrize("name", ["antenna.cfg", "offsets.cfg"])
def test_gr_doas_files_serve_as_well(command, name):
    receiver = Receiver(8)
    samples, waveform, optimum_db = receiver.jammed()
    np.save("scene.npy", samples)
    response = receiver.response
    np.savetxt("antenna.cfg", np.column_stack((np.abs(response), np.angle(response))))
    np.savetxt("offsets.cfg", np.angle(response[0] * response[1:].conj()))
    command(f"{BEAMFORM} {name}")
    assert measured_sinr_db(np.fromfile("out.cf32", np.complex64), waveform) > optimum_db - 1


def test_a_poor_capture_leaves_the_last_file(command, refused):
    receiver = Receiver()
    np.save("take.npy", np.vstack((receiver.reference(5000), receiver.hear(5000)[0])))
    command("calibrate take.npy --noise-source -o array.json --length 5000")
    assert "too poor" in refused("calibrate take.npy --noise-source -o array.json --start 5000")


def test_only_the_first_tuning_is_used_and_another_one_warns(command, tmp_path):
    first, second = Receiver(1), Receiver(2)
    samples = np.vstack((first.reference(5000), second.reference(5000)))
    captures = [{"core:sample_start": 5000 * k, "core:frequency": 1e8 * (k + 1)} for k in (0, 1)]
    meta = write_pair(tmp_path / "take", samples, captures=captures)
    [warning] = command("calibrate --noise-source -o array.json", meta).messages
    assert "retuned after 5000" in warning
    saved = json.loads(Path("array.json").read_text())
    assert phase_errors_deg(saved["phase_deg"], first.response).max() < 1
    warnings = command("beamform --look 0 -o out.cf32 --calibration array.json", meta).messages
    assert sum("is for 100 MHz" in each for each in warnings) == 1


def test_a_dead_channel_is_left_out(command):
    np.save("take.npy", Receiver().reference() * [1, 1, 0, 1, 1, 1])
    text, [warning] = command("calibrate take.npy --noise-source -o array.json")
    assert "channel 2" in warning and text.splitlines()[4].split() == ["2", "left", "out"]


def test_no_recording_is_replaced(refused):
    for name in ("take.npy", "other.npy"):
        np.save(name, Receiver().reference())
    assert "is an input" in refused("calibrate take.npy --noise-source -o take.npy")
    assert "would be replaced" in refused("calibrate take.npy --noise-source -o other.npy")


def test_delays_are_printed_and_saved(command):
    delays = [0, 3.25, -20, 0.5, 19.9, -7]
    np.save("take.npy", Receiver().late_reference(delays))
    text, messages = command("calibrate take.npy --noise-source -o array.json")
    printed = [float(line.split()[4]) for line in text.splitlines()[2:8]]
    assert printed == pytest.approx(delays, abs=0.002) and messages == []
    saved = json.loads(Path("array.json").read_text())
    assert (saved["version"], saved["delay_samples"]) == (2, pytest.approx(delays, abs=0.002))


def test_the_report_names_the_array_only_where_it_matters_and_comes_as_json(command):
    receiver = Receiver()
    np.save("take.npy", receiver.reference(angle=20) * [1, 1, 1, 1, 1, 0])
    assert "line of 6" in command("calibrate take.npy --angle 20 -o array.json").output
    assert "line" not in command("calibrate take.npy --noise-source -o array.json").output
    report = json.loads(command("calibrate take.npy --angle 20 -o array.json --json").output)
    assert phase_errors_deg(report["phase_deg"][:5], receiver.response[:5]).max() < 1
    assert report["delay_samples"] == [0, 0, 0, 0, 0, None]
    assert "line of 6" in report["array"]["description"] and "channel 5" in report["warnings"][0]


def test_of_a_heimdall_recording_only_the_noise_sources_frames_serve(command, refused):
    receiver = Receiver()
    antennas = heimdall_frame(receiver.reference(angle=40))
    Path("take.iqf").write_bytes(antennas + heimdall_frame(receiver.reference(), kind=3) + antennas)
    command("calibrate take.iqf --noise-source -o array.json")
    saved = json.loads(Path("array.json").read_text())
    assert phase_errors_deg(saved["phase_deg"], receiver.response).max() < 1
    Path("take.iqf").write_bytes(antennas)
    assert "no noise-source frame" in refused("calibrate take.iqf --noise-source -o array.json")


def test_dongles_that_start_far_apart_are_aligned_for_every_command(command):
    receiver, delays = Receiver(), [0, 9000.3, -12_000, 2108, -0.5, 40]
    scene, waveform, optimum_db = receiver.jammed(65536)
    np.save("reference.npy", dispersed(receiver.reference(80_000, None, 25), delays)[15_000:65_000])
    np.save("scene.npy", dispersed(scene, delays))
    assert command("calibrate reference.npy --noise-source -o array.json").messages == []
    assert "first 12000 and the last 9000" in command(f"{BEAMFORM} array.json").messages[0]
    beam = np.fromfile("out.cf32", np.complex64)
    in_python = pmpssm.apply_calibration(np.load("scene.npy").T, "array.json")
    np.save("corrected.npy", in_python)
    command("beamform corrected.npy --look 10 -o same.cf32")
    np.testing.assert_allclose(np.fromfile("same.cf32", np.complex64), beam, atol=1e-3)
    inner, sent = in_python.T[13_000:-10_000], waveform[13_000:-10_000]
    best = inner @ np.linalg.lstsq(inner, sent, rcond=None)[0]
    assert measured_sinr_db(best, sent) > optimum_db - 0.5
    report = json.loads(command("scan scene.npy --calibration array.json --json").output)
    angles = sorted(each["angle"] for each in report["sources"])
    assert angles == pytest.approx([-25, 12, 40], abs=0.5) and len(report["warnings"]) == 1
