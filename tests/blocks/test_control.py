"""Control and status messages, setters, and the tags of a receiver."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

from beams import LIVE, OFFLINE, Beam, Jammed, first_column, first_column_output, plane_wave
from flowgraphs import Listener, feed, running, tag, wait_until, warnings_in

SCENE = Jammed()
SAMPLES = SCENE.samples(8192)
FORMS = ["offline", "offline-chain", "live", "live-chain"]
LIGHT = 299_792_458.0


def pair(key, value):
    return pmt.cons(pmt.intern(key), pmt.to_pmt(value))


def uses(beam, weights):
    return lambda: np.allclose(beam.block.weights(), weights, atol=1e-6)


@pytest.mark.parametrize("form", ["offline", "offline-chain"])
def test_the_status_describes_the_scene(form):
    beam = Beam(form, snapshots=2048, weights_stream=True)
    pdus = Listener(beam.flowgraph, beam.updater, "weights")
    statuses = list(beam.run(SAMPLES).statuses)
    assert [status["offset"] for status in statuses] == [0, 2048, 4096, 6144]
    status = statuses[-1]
    assert (status["ok"], status["faults"], status["method"]) == (True, [], "pmp-ssm-cal")
    assert np.allclose([status["signal_angle"], *status["interferer_angles"]], [12, -35], atol=0.5)
    powers = [status["signal_power"], *status["interferer_powers"], status["noise_power"]]
    assert np.allclose(powers, [10, 1000, 1], rtol=0.15)
    assert status["sinr_db"] == pytest.approx(17.7, abs=0.5)
    assert np.abs(status["array_errors"].reshape(6, 4)).max() < 2
    for weights in (status["weights"], pdus[-1][1], beam.updater.weights()):
        assert np.allclose(weights, beam.weights[-1], atol=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_look_sector_and_method_change_by_message_and_by_setter(form):
    beam, swapped = Beam(form), Jammed(angle=-35, snr_db=30, jammer=12, inr_db=10)
    with running(beam.play(SAMPLES)):
        beam.wait_for_null(SCENE)
        beam.control.send({"look": -25, "sector": 15.0})
        beam.wait_for_null(swapped)
        beam.control.send(pair("method", "delay-and-sum"))
        wait_until(lambda: np.abs(beam.block.weights() @ plane_wave(6, -25).conj()) > 0.999)
        beam.updater.set_method("pmp-ssm-cal")
        beam.updater.set_sector(5)
        beam.updater.set_look(10)
        beam.wait_for_null(SCENE)


@pytest.mark.parametrize("form", FORMS)
def test_hold_bypass_and_reset(form):
    beam, moved = Beam(form), Jammed(jammer=45)
    with running(beam.play(SAMPLES)):
        beam.wait_for_null(SCENE)
        beam.control.send(pair("hold", True))
        wait_until(lambda: beam.updater.status()["hold"])
        held = beam.updater.weights()
        beam.player.samples = moved.samples(8192)
        wait_until(lambda: np.angle(beam.updater.status()["covariance"][1, 0]) > 0)
        beam.wait_for_updates()
        assert np.array_equal(beam.updater.weights(), held)
        beam.control.send(pair("bypass", 1))
        wait_until(uses(beam, [1, 0, 0, 0, 0, 0]))
        beam.updater.set_bypass(False)
        wait_until(uses(beam, held))
        beam.control.send(pair("reset", None))
        wait_until(uses(beam, plane_wave(6, 10) / 6))
        beam.updater.set_hold(False)
        beam.wait_for_null(moved)


@pytest.mark.parametrize("form", ["offline", "live"])
def test_bypass_passes_element_0_unchanged(form):
    assert np.array_equal(Beam(form, bypass=True).run(SAMPLES).output, SAMPLES[:, 0])


@pytest.mark.parametrize("form", FORMS)
def test_a_malformed_message_is_logged_and_changes_nothing(form, capfd):
    malformed = [
        ("text", "must be a dict"),
        (pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [1])), "must be a dict"),
        (pair("look", "left"), "look is 'left'"),
        (pair("look", float("nan")), "look is nan"),
        (pair("lok", 3), "'lok'"),
        (pair("method", "music"), "method is 'music'"),
        (pair("hold", "False"), "hold is 'False'"),
        ({"look": -35, "sector": -1}, "sector is -1"),
    ]
    beam = Beam(form)
    with running(beam.play(SAMPLES)):
        for message, _ in malformed * 20:
            beam.control.send(message)
        beam.control.send(pair("sector", 6))
        wait_until(lambda: beam.updater.status()["sector"] == 6)
        beam.updater.set_look(400j)
        beam.wait_for_null(SCENE)
    status, lines = beam.updater.status(), warnings_in(capfd)
    assert (status["look"], status["method"], status["hold"]) == (10, "pmp-ssm-cal", False)
    causes = [*dict.fromkeys(cause for _, cause in malformed), "look is 400j"]
    assert len(lines) == len(causes)
    assert all(cause in line for cause, line in zip(causes, lines, strict=True))


@pytest.mark.parametrize("form", OFFLINE)
def test_rx_freq_rescales_an_array_in_metres(form):
    low = Jammed(spacing=0.25)
    samples = np.vstack((SAMPLES[:1024], low.samples(1024)))
    beam = Beam(form, spacing=0.5, frequency=LIGHT, weights_stream=True)
    beam.run(samples, [tag(1024, "rx_freq", LIGHT / 2)])
    assert all(status["ok"] for status in beam.statuses)
    assert np.allclose([status["signal_angle"] for status in beam.statuses], 12, atol=1)
    assert low.loss_db(beam.weights[4:]).max() < 1


@pytest.mark.parametrize("form", LIVE)
def test_rx_freq_rescales_a_live_array(form):
    beam, low = Beam(form, spacing=0.5, frequency=LIGHT), Jammed(spacing=0.25)
    with running(beam.play(SAMPLES)):
        beam.wait_for_null(SCENE)
        beam.player.samples = low.samples(8192)
        beam.player.tags.append(tag(0, "rx_freq", LIGHT / 2))
        beam.wait_for_null(low)
        wait_until(lambda: any(abs(beam.updater.status()["interferer_angles"] + 35) < 1))
    assert beam.updater.status()["positions"][1, 0] == pytest.approx(0.25)


@pytest.mark.parametrize("form", FORMS)
def test_a_source_without_tags_is_retuned_by_setter_and_by_message(form):
    beam, low = Beam(form, spacing=0.5, frequency=LIGHT), Jammed(spacing=0.25)
    with running(beam.play(low.samples(8192))):
        beam.updater.set_frequency(LIGHT / 2)
        assert beam.updater.status()["positions"][1, 0] == pytest.approx(0.25)
        wait_until(lambda: any(abs(beam.updater.status()["interferer_angles"] + 35) < 1))
        beam.control.send(pair("frequency", LIGHT / 4))
        wait_until(lambda: beam.updater.status()["positions"][1, 0] == pytest.approx(0.125))


@pytest.mark.parametrize("value", [1e9, "high", -1.0, 1e18])
def test_rx_freq_that_cannot_apply_leaves_the_array_alone(value, capfd):
    frequency = None if value == 1e9 else LIGHT
    beam = Beam("offline", frequency=frequency).run(SAMPLES[:512], [tag(0, "rx_freq", value)])
    assert beam.updater.status()["positions"][1, 0] == pytest.approx(0.5)
    assert ["rx_freq tag is ignored" in line for line in warnings_in(capfd)] == [True] * bool(
        frequency
    )


UHD_START = [tag(0, "rx_freq", 1e9), tag(0, "rx_rate", 1000.0), tag(0, "rx_time", (5, 0.0))]


BREAKS = {
    "retune": (tag(300, "rx_freq", 2e9), True),
    "overflow": (tag(300, "rx_time", (5, 0.75)), True),
    "calibration": (tag(300, "pmpssm_calibrated", True), True),
    "retune between windows": (tag(256, "rx_freq", 2e9), False),
    "same frequency": (tag(300, "rx_freq", 1e9), False),
    "no gap in time": (tag(300, "rx_time", (5, 0.3)), False),
}


@pytest.mark.parametrize("form", ["offline", "offline-vector"])
@pytest.mark.parametrize("name", BREAKS)
def test_windows_start_again_at_a_break(form, name):
    later, is_break = BREAKS[name]
    beam = Beam(form, method=first_column, weights_stream=True)
    beam.run(SAMPLES[:812], [*UHD_START, later])
    start = 300 if is_break else 256
    expected = first_column_output(SAMPLES[start : start + 512], 256)
    assert np.allclose(beam.output[start : start + 512], expected, rtol=1e-3, atol=1e-2)
    assert len(beam.output) == 812
    assert len(beam.weights) == 812 // 256


@pytest.mark.parametrize("name", BREAKS)
def test_the_separate_blocks_do_not_train_on_a_window_that_straddles_a_break(name):
    later, is_break = BREAKS[name]
    beam = Beam("offline-chain", method=first_column, weights_stream=True)
    beam.run(SAMPLES[:768], [*UHD_START, later])
    assert [status["ok"] for status in beam.statuses] == [True, not is_break, True]
    assert np.array_equal(beam.weights[0], beam.weights[1]) == is_break


@pytest.mark.parametrize("form", LIVE)
def test_no_live_window_straddles_an_overflow(form):
    breaks = np.cumsum([600, 530, 900] * 4) - 50
    beam = Beam(form, method=first_column, max_update_rate=0)
    tags = [tag(int(offset), "rx_time", (int(offset) ** 2, 0.0)) for offset in breaks]
    throttle = blocks.throttle(6 * gr.sizeof_gr_complex, 1e5)
    beam.flowgraph.connect(feed(beam.flowgraph, SAMPLES, tags, repeat=True), throttle)
    throttle.set_max_noutput_items(150)
    beam.hear(throttle)
    with running(beam.flowgraph):
        wait_until(lambda: len(beam.statuses) >= 50 and any(each["ok"] for each in beam.statuses))
    starts = np.array([status["offset"] % 8192 for status in beam.statuses if status["ok"]])
    assert not ((starts[:, None] < breaks) & (breaks < starts[:, None] + 256)).any()


@pytest.mark.parametrize("form", ["offline", "offline-chain"])
def test_held_weights_outlast_a_restart_and_others_do_not(form):
    beam = Beam(form)
    flowgraph = beam.play(SAMPLES)
    with running(flowgraph):
        beam.wait_for_null(SCENE)
    beam.updater.set_hold(True)
    beam.player.samples = np.zeros((1, 6))
    with running(flowgraph):
        beam.wait_for_updates()
    assert SCENE.loss_db(beam.updater.weights()) < 1
    beam.updater.set_hold(False)
    with running(flowgraph):
        beam.wait_for_updates()
    assert np.allclose(beam.updater.weights(), plane_wave(6, 10) / 6)
