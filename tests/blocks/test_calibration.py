"""The calibration block, in real flowgraphs."""

import gc
import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pmpssm

from flowgraphs import (
    Listener,
    collect,
    feed,
    items,
    run,
    running,
    tag,
    tags_of,
    wait_until,
    warnings_in,
)
from pmpssm import apply_calibration
from receivers import ELEMENTS, LOOK, Receiver, dispersed, measured_sinr_db, phase_errors_deg

K = 4096


def through(block, samples, tags=(), most_items=None):
    """The vector sink behind `block`, once `samples` have passed."""
    flowgraph = gr.top_block()
    flowgraph.connect(feed(flowgraph, samples, tags, most_items=most_items), block)
    sink = collect(flowgraph, block, samples.shape[1])
    run(flowgraph)
    return sink


def vector_block(**options):
    return pmpssm.calibration(ELEMENTS, **{"snapshots": K, "vector": True, **options})


@pytest.mark.parametrize(("seed", "angle"), [(0, None), (1, None), (2, -35.0), (3, 20.0)])
def test_calibrating_then_beamforming_is_within_1_db_of_the_optimum(seed, angle, capfd):
    receiver = Receiver(seed)
    scene, waveform, optimum_db = receiver.jammed(4 * K)
    samples = np.concatenate((receiver.reference(K, angle), scene))
    flowgraph = gr.top_block()
    block = pmpssm.calibration(ELEMENTS, angle=angle, snapshots=K)
    beam = pmpssm.adaptive_beamformer(ELEMENTS, look=LOOK, snapshots=K, mode="offline")
    for port, channel in enumerate(samples.T):
        flowgraph.connect(feed(flowgraph, channel), (block, port), (beam, port))
    sink = collect(flowgraph, beam)
    run(flowgraph)
    assert measured_sinr_db(items(sink)[K:], waveform) > optimum_db - 1
    assert warnings_in(capfd) == []


def test_the_output_does_not_depend_on_how_the_stream_is_cut():
    receiver = Receiver()
    junk = receiver.hear(300, (50, 40))[0]
    samples = np.concatenate((junk, receiver.reference(6000)))
    whole, cut = (
        through(vector_block(snapshots=5000, settle=300), samples, most_items=most)
        for most in (None, 77)
    )
    output = items(whole, ELEMENTS)
    np.testing.assert_allclose(items(cut, ELEMENTS), output, rtol=1e-6)
    np.testing.assert_array_equal(output[:5300], samples[:5300])
    ideal = samples[5300:] * receiver.response[0] / receiver.response
    np.testing.assert_allclose(output[5300:], ideal, rtol=0.02)
    assert tags_of(whole) == tags_of(cut) == [(5300, "pmpssm_calibrated", True)]


@pytest.mark.parametrize("vector", [False, True])
def test_delays_are_undone_with_every_sample_and_tag_in_its_place(vector, capfd):
    receiver, length = Receiver(), 30_001
    noise, waveform = receiver.hear(length)
    sent = np.outer(waveform, receiver.response) * 1000 + noise
    samples = dispersed(sent, [0, 3.25, -20, 0.5, 19.9, -7])
    marks = [(at, "mark", at) for at in (0, K + 1, 20_000, length - 1)]
    tags = [tag(*each) for each in marks]
    flowgraph, block = gr.top_block(), vector_block(vector=vector)
    sinks = []
    for port, channels in enumerate([samples] if vector else samples.T):
        flowgraph.connect(feed(flowgraph, channels, tags, most_items=999), (block, port))
        sinks.append(collect(flowgraph, (block, port), ELEMENTS if vector else 1))
    run(flowgraph)
    output = np.column_stack([items(sink, ELEMENTS if vector else 1) for sink in sinks])
    np.testing.assert_array_equal(output[:K], samples[:K])
    assert len(output) == length and not output[-20:].any()
    for channel in output.T:
        assert measured_sinr_db(channel[K + 40 : -40], waveform[K + 40 : -40]) > 25
    assert all(
        sorted(tags_of(x)) == sorted([*marks, (K, "pmpssm_calibrated", True)]) for x in sinks
    )
    assert block.status()["delay_samples"][4] == pytest.approx(19.9, abs=0.01)
    assert 0 < block.status()["held_back"] < 8192 and warnings_in(capfd) == []


@pytest.mark.parametrize("length", [10, K + 500, 20_000])
def test_a_stream_stays_whole_when_delays_give_way_to_none(length, tmp_path):
    stored = {"gain_db": [0] * 6, "phase_deg": [0] * 6, "delay_samples": [0, 2, 0, 0, 0, 0]}
    path = tmp_path / "array.json"
    path.write_text(json.dumps({"format": "pmpssm-calibration", "version": 2, **stored}))
    samples = Receiver(ideal=True).reference(length)
    output = items(through(vector_block(load_path=path, learn_at_start=True), samples), ELEMENTS)
    assert len(output) == length
    np.testing.assert_allclose(output[:K][:-2, 1], samples[:K][2:, 1], atol=1e-4)
    np.testing.assert_allclose(output[K:], samples[K:], rtol=0.03)


def test_the_simulators_delays_are_calibrated_for_a_beam_of_one_weight_per_channel(tmp_path):
    receiver = {"channel_delay": 20, "phase_error_deg": 100, "vector": True, "look": LOOK}
    flowgraph, path = gr.top_block(), tmp_path / "array.json"
    emitter = pmpssm.array_source(6, snr_db=25, interferer_angles=[], length=20_000, **receiver)
    flowgraph.connect(emitter, block := vector_block(angle=LOOK, snapshots=16384, save_path=path))
    collect(flowgraph, block, ELEMENTS)
    run(flowgraph)

    flowgraph, meter = gr.top_block(), pmpssm.reference_sinr_sink(K)
    scene = pmpssm.array_source(6, interferer_angles=[-30], inr_db=45, length=8 * K, **receiver)
    beam = pmpssm.adaptive_beamformer(6, look=LOOK, snapshots=K, mode="offline", vector=True)
    flowgraph.connect(scene, vector_block(load_path=path), beam, meter)
    flowgraph.connect((scene, 1), (meter, 1))
    collect(flowgraph, (beam, 1), ELEMENTS)
    run(flowgraph)
    assert len(meter.sinr_db()) == 8
    assert meter.sinr_db()[1:-1].min() > 10 + 10 * np.log10(6) - 1


def test_each_tag_stays_on_its_own_channel():
    flowgraph, block = gr.top_block(), pmpssm.calibration(2, learn_at_start=False)
    sinks = []
    for port in range(2):
        source = feed(flowgraph, np.ones(90_000), [tag(70_001 + port, "mark", port)])
        flowgraph.connect(source, (block, port))
        sinks.append(collect(flowgraph, (block, port)))
    run(flowgraph)
    assert [tags_of(sink) for sink in sinks] == [[(70_001, "mark", 0)], [(70_002, "mark", 1)]]


@pytest.mark.parametrize(
    "message",
    [
        pmt.cons(pmt.intern("calibrate"), pmt.PMT_T),
        pmt.intern("calibrate"),
        pmt.to_pmt({"calibrate": True, "angle": 30.0}),
    ],
    ids=str,
)
def test_learns_on_a_message_and_ignores_a_malformed_one(message, capfd):
    receiver = Receiver()
    samples = receiver.reference(K, 30 if "angle" in str(message) else None)
    flowgraph, block = gr.top_block(), vector_block(learn_at_start=False)
    flowgraph.connect(feed(flowgraph, samples, repeat=True, most_items=64), block)
    sink = collect(flowgraph, block, ELEMENTS)
    statuses, control = Listener(flowgraph, block, "status"), pmt.intern("control")
    malformed = [3, {"calibrat": True}, {"calibrate": "soon"}, {"calibrate": True, "angle": 120}]
    with running(flowgraph):
        for each in (*malformed, {"calibrate": False}):
            block._post(control, pmt.to_pmt(each))
        wait_until(lambda: sink.nitems_read(0) > 3 * K)
        assert not len(statuses)
        block.to_basic_block()._post(control, message)
        wait_until(lambda: len(statuses))
    assert statuses[0]["ok"] and statuses[0]["offset"] > 3 * K
    assert phase_errors_deg(statuses[0]["phase_deg"], receiver.response).max() < 1
    assert sum("is ignored" in line for line in warnings_in(capfd)) == len(malformed)


def test_a_replay_is_calibrated_across_lock_and_unlock_with_no_references_kept(tmp_path):
    receiver = Receiver()
    np.save(tmp_path / "take.npy", receiver.reference())
    flowgraph, block = gr.top_block(), vector_block(settle=3 * K)
    options = {"repeat": True, "sample_rate": 1e5, "vector": True}
    flowgraph.connect(pmpssm.recording_source(tmp_path / "take.npy", **options), block)
    sink, statuses = collect(flowgraph, block, ELEMENTS), Listener(flowgraph, block, "status")
    del block
    gc.collect()
    with running(flowgraph):
        wait_until(lambda: sink.nitems_read(0))
        flowgraph.lock()
        flowgraph.unlock()
        wait_until(lambda: len(statuses))
    assert phase_errors_deg(statuses[0]["phase_deg"], receiver.response).max() < 1


def test_a_poor_capture_is_named_and_the_last_calibration_stays(tmp_path, capfd):
    receiver, path = Receiver(), tmp_path / "array.json"
    files = {"load_path": path, "save_path": path}
    through(vector_block(**files), receiver.reference(K))
    saved = path.read_text()
    noise = receiver.hear(2 * K)[0]
    block = vector_block(learn_at_start=True, **files)
    output = items(through(block, noise), ELEMENTS)
    np.testing.assert_allclose(output, noise * receiver.response[0] / receiver.response, rtol=0.02)
    assert path.read_text() == saved
    assert not block.status()["ok"] and "too poor" in block.status()["faults"][0]
    [warning] = warnings_in(capfd)
    assert "switch the reference on" in warning


def test_a_loaded_file_applies_from_the_first_sample_and_is_not_relearnt(tmp_path):
    (tmp_path / "offsets.cfg").write_text("1.5707963\n-3.1415927\n")
    block = pmpssm.calibration(3, snapshots=64, load_path=tmp_path / "offsets.cfg", vector=True)
    output = items(through(block, np.ones((500, 3))), 3)
    np.testing.assert_allclose(output, np.tile([1, 1j, -1], (500, 1)), atol=1e-6)


def test_a_retune_restarts_the_capture_and_later_outdates_it(tmp_path, capfd):
    before, after = Receiver(1), Receiver(2)
    samples = np.concatenate((before.reference(1000, 30), after.reference(3 * K, 30)))
    tags = [tag(at, "rx_freq", hertz) for at, hertz in ((0, 2e8), (1000, 3e8), (2 * K, 2.5e8))]
    metres = {"spacing": 0.5 * 299792458 / 3e8, "frequency": 2e8}
    block = vector_block(angle=30, save_path=tmp_path / "array.json", **metres)
    through(block, samples, tags)
    assert block.status()["offset"] == 1000 + K
    assert phase_errors_deg(block.status()["phase_deg"], after.response).max() < 1
    assert json.loads((tmp_path / "array.json").read_text())["frequency"] == 3e8
    [warning] = warnings_in(capfd)
    assert "for 300 MHz" in warning and "calibrate again" in warning


@pytest.mark.parametrize("offset", [2e8, None])
def test_behind_a_converter_the_offset_counts_and_its_absence_is_named(offset, capfd):
    receiver, metres = Receiver(), {"spacing": 0.5 * 299792458 / 3e8, "frequency": 3e8}
    block = vector_block(angle=30, frequency_offset=offset, **metres)
    through(block, receiver.reference(2 * K, 30), [tag(0, "rx_freq", 1e8)])
    if offset:
        assert phase_errors_deg(block.status()["phase_deg"], receiver.response).max() < 1
        assert warnings_in(capfd) == []
    else:
        for fault in (*block.status()["faults"], *warnings_in(capfd)):
            assert "300 MHz" in fault and "100 MHz" in fault
        assert len(block.status()["faults"]) == 1


def test_delays_of_another_sample_rate_are_doubted(tmp_path, capfd):
    samples, path = Receiver().late_reference([0, 1, 2, 3, 4, 5], 2 * K), tmp_path / "array.json"
    through(vector_block(save_path=path), samples, [tag(0, "rx_rate", 2e6)])
    assert warnings_in(capfd) == []
    through(vector_block(load_path=path), samples, [tag(0, "rx_rate", 1e6)])
    assert ["for 2 MS/s" in line for line in warnings_in(capfd)] == [True]


def test_an_endless_stream_under_delays_ends_with_a_head_and_runs_again():
    samples = Receiver().late_reference([0, 1.5, 2, 3, 4, 5], 2 * K)
    flowgraph, block = gr.top_block(), vector_block()
    head = blocks.head(gr.sizeof_gr_complex * ELEMENTS, 30_000)
    flowgraph.connect(feed(flowgraph, samples, repeat=True), block, head)
    sink = collect(flowgraph, head, ELEMENTS)
    run(flowgraph)
    head.reset()
    run(flowgraph)
    assert len(items(sink, ELEMENTS)) == 60_000


def test_a_burst_of_nan_and_a_dead_channel_are_left_out(capfd):
    receiver = Receiver()
    samples = receiver.reference(2 * K)
    samples[:, 2] = 0
    samples[100:200, 4] = samples[-10:, 2] = np.nan
    block = vector_block()
    output = items(through(block, samples), ELEMENTS)[K:]
    assert not output[:, 2].any() and np.isfinite(output).all()
    assert np.nanmax(phase_errors_deg(block.status()["phase_deg"], receiver.response)) < 1
    burst, dead = warnings_in(capfd)
    assert "NaN" in burst and "channel 2" in dead


def test_clipping_is_named_here_because_turned_samples_hide_it(capfd):
    receiver = Receiver()
    clipped = receiver.reference(4 * K).view(np.float32).clip(-4, 4).view(np.complex64)
    through(vector_block(), np.concatenate((receiver.reference(K), clipped)))
    [warning] = warnings_in(capfd)
    assert "clipped" in warning


def test_a_stream_shorter_than_the_capture_passes_and_says_so(capfd):
    samples = Receiver().reference(100)
    np.testing.assert_array_equal(items(through(vector_block(), samples), ELEMENTS), samples)
    [warning] = warnings_in(capfd)
    assert "before the capture was whole" in warning


def test_a_failed_save_does_not_stop_the_stream(tmp_path, capfd):
    (folder := tmp_path / "gone").mkdir()
    block = vector_block(save_path=folder / "array.json")
    folder.rmdir()
    assert len(items(through(block, Receiver().reference(2 * K)), ELEMENTS)) == 2 * K
    assert block.status()["ok"]
    [warning] = warnings_in(capfd)
    assert "not saved" in warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"angle": 120}, "angle is 120"),
        ({"snapshots": 5}, "snapshots is 5"),
        ({"settle": -1}, "settle is -1"),
        ({"learn_at_start": "no"}, "learn_at_start is 'no'"),
        ({"load_path": 3}, "load_path is 3"),
        ({"load_path": "missing.json"}, "missing.json does not exist"),
        ({"save_path": "nowhere/array.json"}, "folder .* does not exist"),
        ({"load_path": "doa.cfg", "save_path": "doa.cfg"}, "would be replaced"),
    ],
)
def test_bad_parameters_fail_at_construction(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "doa.cfg").write_text("1 0\n" * ELEMENTS)
    with pytest.raises(ValueError, match=message):
        vector_block(**options)


def test_far_delays_are_learnt_and_applied_as_plain_python_applies_them(tmp_path):
    delays, path = [0, 20_000.4, -15_000, 7, 2108, -3.5], tmp_path / "array.json"
    samples = dispersed(Receiver().reference(130_000), delays)[20_500:][:90_000]
    through(block := vector_block(snapshots=85_000, save_path=path), samples)
    np.testing.assert_allclose(block.status()["delay_samples"], delays, atol=0.01)
    sink = through(vector_block(load_path=path), samples, [tag(89_999, "mark", 1)])
    np.testing.assert_array_equal(items(sink, ELEMENTS).T, apply_calibration(samples.T, path))
    assert tags_of(sink) == [(89_999, "mark", 1)]


@pytest.mark.parametrize("by_message", [False, True])
def test_set_frequency_is_a_retune(by_message, tmp_path, capfd):
    receiver, path = Receiver(), tmp_path / "array.json"
    metres = {"spacing": 0.5 * 299792458 / 3e8, "frequency": 2e8}
    flowgraph, block = gr.top_block(), vector_block(angle=30, save_path=path, **metres)
    block.set_frequency(3e8)
    block.set_frequency(-1)
    flowgraph.connect(feed(flowgraph, receiver.reference(K, 30), repeat=True), block)
    flowgraph.connect(block, blocks.null_sink(ELEMENTS * gr.sizeof_gr_complex))
    warnings = []
    with running(flowgraph):
        wait_until(lambda: block.status()["ok"])
        if by_message:
            block._post(pmt.intern("control"), pmt.to_pmt({"frequency": 2.5e8}))
        else:
            block.set_frequency(2.5e8)
        wait_until(lambda: warnings.extend(warnings_in(capfd)) or len(warnings) > 1)
    assert phase_errors_deg(block.status()["phase_deg"], receiver.response).max() < 1
    assert json.loads(path.read_text())["frequency"] == 3e8
    assert "frequency is -1" in warnings[0] and "for 300 MHz" in warnings[1]


def test_a_capture_waits_while_a_krakens_tags_say_that_it_calibrates():
    before, after = Receiver(1), Receiver(2)
    samples = np.concatenate((before.reference(3 * K), after.reference(2 * K, 30)))
    states = [(100, "noise_source", True), (100, "phase_state", 1), (K, "noise_source", False)]
    block = vector_block(angle=30)
    through(block, samples, [tag(*each) for each in (*states, (3 * K, "phase_state", 4))])
    assert block.status()["offset"] == 4 * K
    assert phase_errors_deg(block.status()["phase_deg"], after.response).max() < 1
