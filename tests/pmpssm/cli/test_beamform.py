"""`pmpssm beamform`, as a user calls it."""

import json
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import gr
from gnuradio.pmpssm import adaptive_beamformer

import pmpssm
from air import circle
from flowgraphs import collect, feed, items, run, tag
from radio import Radio, Sender
from receivers import Receiver, measured_sinr_db
from recording_forms import FORMS, encoded, exact_samples, heimdall_frame, write_pair

BEAMFORM = "beamform --look 10 -o out.cf32"
K = 4096


@pytest.fixture
def scene():
    return Receiver(ideal=True).jammed(4 * K + 100)


@pytest.fixture
def beamform(command):
    """The output for these samples, and the warnings."""

    def run(samples, options=""):
        np.save("take.npy", samples)
        messages = command(f"{BEAMFORM} {options}", "take.npy").messages
        output = np.fromfile("out.cf32", np.complex64)
        assert len(output) == len(samples) and np.isfinite(output).all()
        return output, messages

    return run


def test_nulls_the_jammers_and_lists_the_sources(command, scene, tmp_path):
    samples, waveform, optimum_db = scene
    text, messages = command(f"{BEAMFORM} --spacing 0.5", write_pair(tmp_path / "take", samples))
    assert measured_sinr_db(np.fromfile("out.cf32", np.complex64), waveform) > optimum_db - 0.5
    rows = re.findall(r"^(signal|interferer) +(\S+) +(\S+)", text, re.MULTILINE)
    assert [role for role, *_ in rows] == ["signal", "interferer", "interferer"]
    found = sorted((float(angle), float(level_db)) for _, angle, level_db in rows)
    np.testing.assert_allclose(found, [(-25, 30), (12, 10), (40, 30)], atol=0.5)
    assert messages == []


def test_an_empty_sector_is_warned_of(beamform, scene):
    [warning] = beamform(scene[0], "--look -50")[1]
    assert "no signal stands out within -50 +- 5" in warning


def test_four_channels_read_as_five_are_warned_of(beamform):
    samples = Radio(4, Sender(12, 10, "qpsk", 1), Sender(-35, 30, width=1), length=200_000).samples
    warnings = beamform(samples.T.reshape(-1, 5), "--look 10")[1]
    assert any("check the number of channels" in each for each in warnings)


def test_a_signal_that_seems_to_lie_elsewhere_is_warned_of(beamform):
    receiver, rng = Receiver(ideal=True), np.random.default_rng(0)
    waves = rng.normal(size=(K, 7, 2)) @ [1, 1j]
    echoed = 3 * receiver.wave(10) + 5 * receiver.wave(-40)
    [warning] = beamform(np.outer(waves[:, 0], echoed) + waves[:, 1:])[1]
    assert "outside 10 +- 5" in warning


def test_counts_may_be_written_with_an_exponent(command, refused, scene):
    np.save("take.npy", scene[0])
    command(f"{BEAMFORM} --start 1e3 --length 1e4 --snapshots 2e3", "take.npy")
    assert Path("out.cf32").stat().st_size == 8 * 10_000
    assert "whole number" in refused(f"{BEAMFORM} --length 1.5", "take.npy", status=2)


def test_the_same_samples_give_the_same_output_in_every_form(command, tmp_path):
    samples = Receiver(elements=3, ideal=True).hear(2500, (10, 10), (-30, 20))[0]
    samples = np.round(samples * 3) / 128
    outputs = set()
    for number, write in enumerate(FORMS.values()):
        (folder := tmp_path / str(number)).mkdir()
        paths, options = write(folder, samples)
        words = " ".join(f"--{name} {value}" for name, value in options.items())
        assert command(f"{BEAMFORM} --snapshots 1000 {words}", *paths).messages == []
        outputs.add(Path("out.cf32").read_bytes())
    assert [len(each) for each in outputs] == [8 * len(samples)]


def test_a_circle_in_metres_with_the_signal_across_north(beamform):
    ring = circle(5, 0.35)
    samples, waveform = Receiver(ideal=True, positions=ring).hear(K, (358, 10), (130, 30))
    np.savetxt("circle.csv", ring * 0.5, delimiter=";", header="x;y", comments="")
    for shape in ("--radius 0.175", "--positions circle.csv"):
        output, _ = beamform(samples, f"{shape} --frequency 599584916 --look 2")
        assert measured_sinr_db(output, waveform) > 15.5


def test_a_retune_rescales_an_array_in_metres(command, tmp_path):
    parts = [
        Receiver(ideal=True, positions=[(spacing * m, 0) for m in range(6)]).hear(
            5000, (40, 10), (-10, 30)
        )
        for spacing in (0.5, 0.3)
    ]
    captures = [
        {"core:sample_start": start, "core:frequency": hertz}
        for start, hertz in ((0, 3e8), (5000, 1.8e8))
    ]
    meta = write_pair(tmp_path / "take", np.vstack([x for x, _ in parts]), captures=captures)
    command(f"{BEAMFORM} --look 40 --spacing 0.5 --frequency 3e8", meta)
    halves = np.fromfile("out.cf32", np.complex64).reshape(2, -1)
    assert min(measured_sinr_db(y, s) for y, (_, s) in zip(halves, parts, strict=True)) > 16.5


@pytest.mark.filterwarnings("ignore:the input is silent")
@pytest.mark.parametrize(("snapshots", "bands"), [(4096, "auto"), (1000, "auto"), (1000, 8)])
def test_the_beam_is_that_of_python_and_of_the_block(command, tmp_path, snapshots, bands):
    """Across retunes and silence, and to the end of a short last window."""
    samples = Receiver(ideal=True).jammed(20_123)[0]
    samples[7000:11_500] = 0
    tunings = {0: 3e8, 6000: 2.9e8, 12_000: 2.95e8}
    captures = [{"core:sample_start": at, "core:frequency": f} for at, f in tunings.items()]
    meta = write_pair(tmp_path / "take", samples, "cf32_le", {"core:sample_rate": 1e7}, captures)
    command(f"{BEAMFORM} --spacing 50cm --snapshots {snapshots} --bands {bands}", meta)
    output = np.fromfile("out.cf32", np.complex64)
    assert len(output) == len(samples)

    options = {"snapshots": snapshots, "bands": bands, "sample_rate": 1e7}
    engine = pmpssm.Engine(pmpssm.Array.ula(6, 0.5, 3e8), 10, **options)
    for at, frequency in tunings.items():
        engine.tag(at, {"rx_freq": frequency})
    np.testing.assert_array_equal(output, np.append(engine.process(samples.T), engine.flush()))
    tags = [tag(at, "rx_freq", frequency) for at, frequency in tunings.items()]
    flowgraph = gr.top_block()
    block = adaptive_beamformer(6, 0.5, 10, mode="offline", frequency=3e8, vector=True, **options)
    flowgraph.connect(feed(flowgraph, samples, tags), block)
    sink = collect(flowgraph, block)
    run(flowgraph)
    np.testing.assert_array_equal(output, items(sink))


def test_a_method_of_the_users_own(beamform, scene):
    Path("mine.py").write_text("def second(problem):\n    return [0, 1, 0, 0, 0, 0]\n")
    output, _ = beamform(scene[0], "--method mine.py:second")
    np.testing.assert_array_equal(output, scene[0][:, 1])


@pytest.mark.parametrize("name", ["out.sigmf-meta", "out.sigmf"])
def test_sigmf_output_keeps_rate_frequency_and_annotations(name, command, scene, tmp_path):
    fields = {"core:sample_rate": 2.4e6, "core:license": "https://example.org/licence"}
    captures = [{"core:sample_start": 0, "core:frequency": 433.92e6}]
    notes = [{"core:sample_start": 70, "core:sample_count": 900, "core:label": "burst"}]
    meta = write_pair(tmp_path / "take", scene[0], "cf32_le", fields, captures, notes)
    command(BEAMFORM, meta)
    command(f"beamform --look 10 -o {name}", meta)
    written = sigmf.fromfile(name)
    written.validate()
    assert fields.items() <= written.get_global_info().items()
    assert (written.get_captures(), written.get_annotations()) == (captures, notes)
    np.testing.assert_array_equal(written.read_samples(), np.fromfile("out.cf32", np.complex64))


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_any_scale(beamform, scene, scale):
    output, messages = beamform(scene[0] * np.float32(scale))
    assert measured_sinr_db(output.astype(complex), scene[1]) > scene[2] - 0.5
    assert messages == []


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x[100:3000:7, 1].fill(np.nan), "NaN"),
        (lambda x: x[:K].fill(np.inf), "Inf"),
        (lambda x: x[: 2 * K].fill(0), "silent"),
        (lambda x: np.clip(x.view("f4")[: 2 * K], -40, 40, x.view("f4")[: 2 * K]), "clipped"),
    ],
)
def test_a_fault_warns_once_and_the_output_recovers(beamform, scene, spoil, cause):
    samples, waveform, optimum_db = scene
    spoil(samples)
    output, [warning] = beamform(samples)
    assert cause in warning
    assert measured_sinr_db(output[2 * K :], waveform[2 * K :]) > optimum_db - 0.5


@pytest.mark.parametrize(
    ("content", "cause"),
    [(lambda x: 0, "is dead"), (lambda x: np.nan, "is dead"), (lambda x: x[:, 0], "doubles")],
)
def test_a_dead_or_doubled_channel_is_left_out_and_the_rest_still_null(
    beamform, scene, content, cause
):
    samples, waveform, optimum_db = scene
    samples[:, 5] = content(samples)
    output, [warning] = beamform(samples)
    assert f"channel 5 {cause}" in warning
    assert measured_sinr_db(output, waveform) > optimum_db - 2  # one element of six is 0.8 dB


def test_fewer_snapshots_than_channels(beamform, scene):
    _, [warning] = beamform(scene[0][:80], "--snapshots 4 --no-learn")
    assert "fewer snapshots than channels" in warning
    output, warnings = beamform(scene[0][:80], "--snapshots 4")  # learning joins such windows
    assert measured_sinr_db(output, scene[1][:80]) > 5 and not warnings  # from -23 dB


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("missing.npy", "missing.npy does not exist"),
        ("real.npy", "real-valued"),
        ("take.bin", "give --channels and --datatype"),
        ("take.bin --channels 7 --datatype ci16", "cut short or is not 7 x ci16"),
        ("take.npy --channels 4", "--channels is 4 but take.npy has 3"),
        ("take.npy --look 120", "look is 120"),
        ("take.npy --method music", "method is 'music'"),
        ("take.npy --snapshots 1000001", "from 1 to 1000000"),
        ("take.npy --frequency 1e9", "needs lengths in metres"),
        ("take.npy --spacing 0.3 --frequency 433.92", "frequency in Hz"),
        ("take.npy --positions take.npy", "not a text file"),
        ("take.npy --calibration missing.json", "missing.json does not exist"),
        ("take.sigmf-meta --spacing 0.1 --frequency 1e9", "starts at 433000000 Hz"),
        ("take.npy -o out.wav", "must end in .cf32"),
        ("take.npy -o nowhere/out.cf32", "folder of nowhere/out.cf32 does not exist"),
        ("take.bin --channels 3 --datatype ci16 -o take.bin", "is an input"),
        ("take.bin --channels 3 --datatype ci16 -o link.cf32", "is an input"),
        ("take.sigmf-meta -o take.sigmf-data", "is an input"),
        ("take.npy --calibration offsets.dat -o offsets.dat", "is an input"),
    ],
)
def test_one_line_names_the_cause_and_no_file_changes(refused, options, cause, tmp_path):
    samples = exact_samples(100, 3)
    np.save("take.npy", samples)
    np.save("real.npy", samples.real)
    Path("take.bin").write_bytes(encoded(samples, "ci16"))
    Path("link.cf32").symlink_to("take.bin")
    Path("offsets.dat").write_text("0.1\n0.2\n")
    write_pair(tmp_path / "take", samples, captures=[{"core:frequency": 433e6}])
    assert cause in refused(f"{BEAMFORM} {options}")


def test_a_missing_option_is_one_line_too(refused):
    assert "required: --look" in refused("beamform take.npy -o out.cf32", status=2)
    assert "need a direction" in refused(f"{BEAMFORM} --look none --no-learn", "a.npy", status=2)


def test_a_fault_found_at_the_very_end_leaves_the_old_output(refused, scene, tmp_path):
    meta = write_pair(tmp_path / "take", scene[0], fields={"core:sha512": "0" * 128})
    Path("out.cf32").write_bytes(b"yesterday's")
    assert "checksum" in refused(f"{BEAMFORM} --force", meta)


@pytest.mark.parametrize("name", ["wide.sigmf-meta", "long.npy", "wide.iqf", "long.iqf"])
def test_a_size_that_a_header_claims_is_refused_before_it_is_allocated(refused, name, tmp_path):
    samples = exact_samples(100, 3)
    content = json.loads(write_pair(tmp_path / "wide", samples).read_text())
    content["global"]["core:num_channels"] = 10**8
    Path("wide.sigmf-meta").write_text(json.dumps(content))
    with open("long.npy", "wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (10**8, 3)}
        np.lib.format.write_array_header_1_0(file, header)
    Path("wide.iqf").write_bytes(heimdall_frame(samples, channels=10**8))
    Path("long.iqf").write_bytes(heimdall_frame(samples, length=10**8))
    tracemalloc.start()
    try:
        message = refused(BEAMFORM, name)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "100000000" in message and peak < 20e6
