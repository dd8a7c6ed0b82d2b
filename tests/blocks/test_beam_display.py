"""The beam display in real flowgraphs, judged by what it has drawn."""

import html
import itertools
import re
import sys
import time
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pmpssm
from gnuradio.pmpssm._runtime.messages import to_message
from PyQt5.QtWidgets import QScrollArea

from flowgraphs import feed, run, running, warnings_in
from radio import Radio, Sender
from shell import CHECKOUT_PATHS, Shell

LINE = {"num_elements": 6}
CIRCLE = {"num_elements": 5, "geometry": "uca", "radius": 0.35}


def scene(desktop, array, look, jammers, method="pmp-ssm-cal", windows=20):
    """The flowgraph and its display, not yet run or shown."""
    flowgraph = gr.top_block()
    source = pmpssm.array_source(
        **array, look=look, interferer_angles=jammers, length=windows * 1024, vector=True
    )
    flowgraph.beam = beam = pmpssm.adaptive_beamformer(
        **array, look=look, mode="offline", method=method, vector=True
    )
    display = desktop.keep(pmpssm.beam_display(update_time=0.01))
    flowgraph.connect(source, beam, blocks.null_sink(gr.sizeof_gr_complex))
    flowgraph.msg_connect(beam, "status", display, "status")
    return flowgraph, display


def drawn(desktop, display):
    widget = display.widget()
    widget.show()
    desktop.wait_until(lambda: "Waiting" not in widget.summary.text())
    widget.grab()  # paints
    widget.hide()
    return widget


def bearings(x, y):
    """Degrees clockwise from straight up, on the screen."""
    return np.degrees(np.arctan2(x, y)) % 360


@pytest.mark.parametrize("array, look, jammers", [(LINE, 10, [-40, 45]), (CIRCLE, 358, [100, 230])])
def test_the_beam_points_at_the_signal_and_its_nulls_at_the_jammers(desktop, array, look, jammers):
    flowgraph, display = scene(desktop, array, look, jammers)
    run(flowgraph)  # ends although Qt has not run at all: the stream never waits for it
    widget = drawn(desktop, display)

    x, y = widget.pattern.curve.getData()
    radius = np.hypot(x, y)  # 0 at -60 dB, 1 at 0 dB
    assert radius[np.abs(bearings(x, y) - look).argmin()] > 0.95
    assert (y.min() < -0.3) == (array is CIRCLE)
    angles, spectrum_db = widget.spectrum.curve.getData()
    for jammer in jammers:
        assert radius[np.abs(angles - jammer) < 1].min() < 0.4
        assert spectrum_db[np.abs(angles - jammer) < 1].max() > -3
    for item, truth in ((widget.pattern.interferers, jammers), (widget.pattern.signal, [look])):
        tips = bearings(*item.getData())[1::2]
        assert sorted(tips) == pytest.approx(sorted(np.mod(truth, 360)), abs=1)
    sector_x, sector_y = widget.pattern.sector.getData()
    off_look = (bearings(sector_x, sector_y)[sector_y > 0] - look + 180) % 360 - 180
    assert (off_look.min(), off_look.max()) == pytest.approx((-5, 5))
    # No more than the gain of M elements over an SNR of 10 dB.
    assert 12 < widget.sinr.curve.getData()[1][-1] < 11 + 10 * np.log10(array["num_elements"])


def shown(desktop, capfd, array, heard, **wanted):
    """The widget after a run of the array source with the parameters `heard`."""
    flowgraph, display = gr.top_block(), desktop.keep(pmpssm.beam_display(update_time=0.01))
    source = pmpssm.array_source(**array, **heard, length=1 << 15, vector=True)
    beam = pmpssm.adaptive_beamformer(**array, **wanted, mode="offline", vector=True)
    flowgraph.connect(source, beam)
    for port in range(np.size(wanted["look"])):
        flowgraph.connect((beam, port), blocks.null_sink(gr.sizeof_gr_complex))
    flowgraph.msg_connect(beam, "status", display, "status")
    run(flowgraph)
    widget = drawn(desktop, display)
    assert not [each for each in warnings_in(capfd) if "is ignored" in each]
    return widget


def radius_at(curve, angle):
    x, y = curve.getData()
    return np.hypot(x, y)[np.abs(bearings(x, y) - angle % 360).argmin()]


def test_a_jammer_under_the_signal_is_nulled_on_the_horizon_only(desktop, capfd):
    heard = {"look": 40, "elevation": 55, "interferer_angles": [40]}
    widget = shown(desktop, capfd, CIRCLE, heard, look=40, elevation=55)
    assert radius_at(widget.pattern.curve, 40) > 0.9
    assert radius_at(widget.pattern.horizon, 40) < 0.4
    elevation = re.search(r"elev\. (\d+)°", widget.summary.text())[1]
    assert int(elevation) == pytest.approx(55, abs=3)


def test_each_beam_has_its_own_curves(desktop, capfd):
    heard = {"look": -28, "interferer_angles": [20, 55]}
    widget = shown(desktop, capfd, LINE, heard, look=[-28, 20])
    for beam, (angle, snr_db) in enumerate([(-28, 10), (20, 30)]):
        assert radius_at(widget.pattern.beam_curve(beam), angle) > 0.95
        # One window's fit leaks 1 / 1024 of the signal's power for each other source.
        expected_db = min(snr_db + 6, 27)
        assert widget.sinr.beam_curve(beam).getData()[1][0] == pytest.approx(expected_db, abs=4)
        assert f"beam {beam}" in widget.summary.text()
    assert bearings(*widget.pattern.interferers.getData())[1::2] == pytest.approx([55], abs=1)


def test_the_spectrum_after_has_lost_the_jammer_and_kept_the_signal(desktop, capfd):
    heard = {"look": 10, "bandwidth": 0.2, "centre": -0.2, "interferer_angles": [-40]}
    heard |= {"interferer_bandwidths": 0.2, "interferer_centres": 0.25}
    widget = shown(desktop, capfd, LINE, heard, look=10, bands=16, sample_rate=1e6)
    plot = widget.frequencies
    before, after = (np.interp((-200, 250), *each.getData()) for each in (plot.before, plot.curve))
    assert abs(before[0] - after[0]) < 1 and before[1] - after[1] > 30
    assert "16 bands" in widget.summary.text()


@pytest.mark.parametrize("has_preamble", [False, True])
def test_without_a_look_there_is_no_sector(desktop, capfd, has_preamble):
    known = (
        {"preamble": 1j ** np.random.default_rng(0).integers(4, size=256)} if has_preamble else {}
    )
    widget = shown(
        desktop, capfd, LINE, {"look": 10, "waveform": "qpsk", **known}, look=None, **known
    )
    assert not len(widget.pattern.sector.getData()[0])
    assert ("locked on the preamble" in widget.summary.text()) == has_preamble


def heard_through(desktop, samples, outputs=1, history=20, **wanted):
    """The widget after (M, N) `samples` have gone through the offline block."""
    flowgraph, size = gr.top_block(), len(samples)
    display = desktop.keep(pmpssm.beam_display(update_time=0.01, history=history))
    beam = pmpssm.adaptive_beamformer(size, mode="offline", vector=True, **wanted)
    flowgraph.connect(feed(flowgraph, samples.T.astype(np.complex64)), beam)
    for port in range(outputs):
        flowgraph.connect((beam, port), blocks.null_sink(gr.sizeof_gr_complex))
    flowgraph.msg_connect(beam, "status", display, "status")
    run(flowgraph)
    return drawn(desktop, display)


def test_the_pattern_has_a_null_for_each_jammer_of_each_band(desktop):
    """Four jammers on three elements, none in the signal's band, through unequal cables."""
    places = {-50: -0.35, 35: -0.2, -25: 0.2, 60: 0.35}
    jammers = [Sender(angle, 30, width=0.1, centre=centre) for angle, centre in places.items()]
    radio = Radio(3, Sender(5, 10, "qpsk", 0.2), *jammers, delays=np.array([0, 0.02, -0.02]))
    widget = heard_through(desktop, radio.samples, look=5, bands=64)
    radius, angles = np.hypot(*widget.pattern.curve.getData()), widget.spectrum.curve.getData()[0]
    assert radius[np.abs(angles - 5).argmin()] > 0.9
    assert all(radius[np.abs(angles - each) < 3].min() < 2 / 3 for each in places)  # -20 dB


@pytest.mark.parametrize("bands", [1, 16])
def test_an_interferer_that_has_gone_disappears(desktop, bands):
    gone = Sender(-35, 30, on=np.arange(1 << 15) < 20_000)
    radio = Radio(4, Sender(10, 10), gone, Sender(50, 20))
    widget = heard_through(desktop, radio.samples, look=10, bands=bands)
    assert bearings(*widget.pattern.interferers.getData())[1::2] == pytest.approx([50], abs=2)


@pytest.mark.parametrize(
    "wanted", [{"sources": 1}, {"bursts": True}, {"wanted_band": (180e3, 220e3)}], ids=str
)
def test_with_no_geometry_powers_and_frequencies_take_the_place_of_angles(desktop, capfd, wanted):
    on = np.arange(1 << 15) > 20_000
    radio = Radio(3, Sender(10, 35, width=0.03, centre=0.2, on=on), Sender(-35, 20, width=0.7))
    widget = heard_through(desktop, radio.samples, look=None, sample_rate=1e6, **wanted)
    plots = widget.pattern, widget.spectrum, widget.levels
    assert [each.getViewWidget().isHidden() for each in plots] == [True, True, False]
    bars = widget.levels.bars.opts
    nulled_db, passed_db = bars["height"] + bars["y0"]
    gain_db = 14 * ("wanted_band" in wanted)  # the channel holds a 25th of the noise
    assert (nulled_db, passed_db - gain_db) == pytest.approx((20, 35), abs=3)
    assert (bars["x0"][1], bars["x1"][1]) == pytest.approx((185, 215), abs=16)
    assert widget.levels.getAxis("bottom").labelText == "kHz"
    assert "°" not in widget.summary.text() and "passed" in widget.summary.text()
    assert not [each for each in warnings_in(capfd) if "is ignored" in each]


@pytest.mark.parametrize(
    ("rate", "unit", "edge"),
    [(None, "cycles per sample", 0.5), (1, "Hz", 0.5), (48e3, "kHz", 24), (20e6, "MHz", 10)],
)
def test_the_frequency_axis_follows_the_rate(desktop, rate, unit, edge):
    samples = Radio(2, Sender(10, 10), length=4096).samples
    plot = heard_through(desktop, samples, look=10, sample_rate=rate).frequencies
    assert (plot.getAxis("bottom").labelText, plot.before.getData()[0][0]) == (unit, -edge)


@pytest.mark.parametrize(("look", "passed", "nulled"), [(10, 10, -35), (None, 200, -300)])
def test_the_timeline_shows_who_was_on_and_when(desktop, monkeypatch, look, passed, nulled):
    # Each status comes a quarter of a second after the last, so that 32 windows take 8 s.
    clock = SimpleNamespace(monotonic=itertools.count(0, 0.25).__next__)
    monkeypatch.setattr(sys.modules[pmpssm.beam_display.__module__], "time", clock)
    window = np.arange(1 << 15) // 1024
    signal = Sender(10, 25, width=0.1, centre=0.2, on=window >= 16)
    jammer = Sender(-35, 20, width=0.1, centre=-0.3, on=window < 24)
    wanted = {"look": look, "bands": 1} if look else {"look": None, "bursts": True, "bands": 1}
    samples = Radio(4, signal, jammer).samples
    image = heard_through(desktop, samples, history=10, sample_rate=1e6, **wanted).timeline.image

    def colour(seconds, place):
        point = image.mapFromParent(float(seconds), float(place))
        red, green, _, opacity = image.image[int(point.x()), int(point.y())]
        return opacity and ("passed" if green > red else "nulled")

    assert [colour(each, passed) for each in (-9, -5, -3, -1)] == [0, 0, "passed", "passed"]
    assert [colour(each, nulled) for each in (-9, -5, -3, -1)] == [0, "nulled", "nulled", 0]


def test_a_method_without_estimates_still_shows_its_beam(desktop, capfd):
    flowgraph, display = scene(desktop, LINE, -20, [30], method=lambda problem: np.ones(6))
    run(flowgraph)
    widget = drawn(desktop, display)
    assert "<lambda>" in html.unescape(widget.summary.text())
    assert widget.sinr.curve.getData()[1][-1] < 0  # a beam at 0 degrees misses the signal
    assert widget.pattern.curve.getData()[1].max() == pytest.approx(1, abs=0.01)
    assert not warnings_in(capfd)


@pytest.mark.parametrize("switch", ["hold", "bypass"])
def test_an_estimate_that_is_not_the_outputs_is_not_shown(desktop, switch):
    flowgraph, display = scene(desktop, LINE, 10, [40])
    run(flowgraph)
    assert "estimated SINR" in drawn(desktop, display).summary.text()
    status = {**flowgraph.beam.status(), switch: True, "ok": switch != "hold"}
    display, other = desktop.keep(pmpssm.beam_display(update_time=0.01)), gr.top_block()
    other.msg_connect(blocks.message_strobe(to_message(status), 10), "strobe", display, "status")
    with running(other):
        widget = drawn(desktop, display)
    assert "no SINR estimate" in widget.summary.text()
    assert np.isnan(widget.sinr.curve.getData()[1]).all()


def test_no_signal_is_marked_where_there_is_none(desktop):
    flowgraph, display = scene(desktop, LINE, 10, [40])
    flowgraph.beam.set_look(-30)
    run(flowgraph)
    text = drawn(desktop, display).summary.text()
    nearest = float(re.search("interferers at (.*?)°", text)[1])
    assert nearest == pytest.approx(10, abs=0.5) and "signal" not in text


@pytest.mark.parametrize("message", ["text", {"sinr_db": 3.0, "positions": "far"}])
def test_a_malformed_message_is_logged_and_the_next_status_is_drawn(desktop, capfd, message):
    flowgraph, display = scene(desktop, LINE, 10, [40])
    other = gr.top_block()
    other.msg_connect(blocks.message_strobe(pmt.to_pmt(message), 10), "strobe", display, "status")
    display.widget().show()
    logged = []
    with running(other):
        desktop.wait_until(lambda: logged.extend(warnings_in(capfd)) or logged)
    assert len(logged) == 1 and "is ignored" in logged[0]
    run(flowgraph)
    assert "signal at" in drawn(desktop, display).summary.text()


def test_frames_that_are_slow_to_draw_come_seldom(desktop):
    from gnuradio.pmpssm._qt.beam_widget import BeamWidget

    starts = []

    def draw():
        starts.append(time.monotonic())
        until = time.thread_time() + 0.02
        while time.thread_time() < until:
            pass

    widget = desktop.keep(BeamWidget(60, 20, 0.01, draw))
    widget.show()
    desktop.wait_until(lambda: len(starts) == 5)
    widget.hide()
    assert starts[4] - starts[3] > 0.15  # load can only lengthen it


@pytest.mark.parametrize("name", ["dynamic_range_db", "history", "update_time"])
def test_a_bad_parameter_is_named(name):
    with pytest.raises(ValueError, match=f"{name} is -1"):
        pmpssm.beam_display(**{name: -1})


def test_without_an_application_or_pyqtgraph_it_says_so(tmp_path):
    shell, code = (
        Shell(tmp_path, **CHECKOUT_PATHS),
        "from gnuradio import pmpssm as p; p.beam_display()",
    )
    assert "needs a QApplication" in shell(sys.executable, "-c", code, status=1)
    (tmp_path / "pyqtgraph.py").write_text("raise ImportError")
    assert "needs the Python package pyqtgraph" in shell(sys.executable, "-c", code, status=1)


def test_a_window_that_scrolls_opens_large_enough_for_the_display(desktop):
    window, display = desktop.keep(QScrollArea()), desktop.keep(pmpssm.beam_display())
    window.setWidgetResizable(True)
    window.setWidget(display.widget())
    window.show()
    desktop.application.processEvents()
    room = window.viewport().size()
    window.hide()
    assert room.expandedTo(display.widget().minimumSize()) == room
