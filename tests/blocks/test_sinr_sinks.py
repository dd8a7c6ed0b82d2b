import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pmpssm

from beams import plane_wave
from flowgraphs import collect, feed, items, run, running, wait_until, warnings_in
from pmpssm.sim.sinr import reference_sinr_db
from receivers import gaussian


def float_sink(flowgraph, port):
    sink = blocks.vector_sink_f()
    flowgraph.connect(port, sink)
    return sink


def measure(beam, reference, snapshots, **options):
    flowgraph, sink = gr.top_block(), pmpssm.reference_sinr_sink(snapshots, **options)
    flowgraph.connect(feed(flowgraph, beam, most_items=777), sink)
    flowgraph.connect(feed(flowgraph, reference), (sink, 1))
    stream = float_sink(flowgraph, sink)
    run(flowgraph)
    assert np.allclose(stream.data(), sink.sinr_db())
    return sink.sinr_db()


def scored_flowgraph(snapshots, method="pmp-ssm-cal", **scene):
    flowgraph = gr.top_block()
    source = pmpssm.array_source(10, look=10, look_error=3, vector=True, **scene)
    beam = pmpssm.adaptive_beamformer(
        10, 0.5, 10, 5, snapshots, "offline", method=method, vector=True
    )
    true, measured = pmpssm.true_sinr_sink(10, snapshots), pmpssm.reference_sinr_sink(snapshots)
    flowgraph.connect(source, beam, measured)
    flowgraph.connect((source, 1), (measured, 1))
    flowgraph.connect((beam, 1), true)
    flowgraph.msg_connect(source, "truth", true, "truth")
    return flowgraph, source, true, measured


def test_the_true_sink_gives_the_textbook_figures():
    flowgraph, sink = gr.top_block(), pmpssm.true_sinr_sink(4, 10)
    # At 30 degrees the jammer lies in a null of the broadside beam.
    source = pmpssm.array_source(4, snr_db=10, interferer_angles=[30], inr_db=20, vector=True)
    weights = blocks.vector_source_c([*plane_wave(4, 0), 1, 0, 0, 0], False, 4)
    flowgraph.msg_connect(source, "truth", sink, "truth")
    after_the_truth = blocks.sub_cc(4)
    flowgraph.connect(source, blocks.multiply_const_vcc([0] * 4), (after_the_truth, 1))
    flowgraph.connect(weights, after_the_truth, sink)
    streams = [float_sink(flowgraph, (sink, port)) for port in range(3)]
    run(flowgraph)
    expected = 10 * np.log10([[40, 10 / 101], [40, 40], [10 / 101, 10 / 101]])
    figures = [sink.sinr_db(), sink.optimal_sinr_db(), sink.input_sinr_db()]
    assert np.allclose(figures, expected, atol=1e-3)
    assert np.allclose([stream.data() for stream in streams], expected, atol=1e-3)


def test_the_true_sink_says_when_the_truth_is_not_connected(capfd):
    flowgraph, sink = gr.top_block(), pmpssm.true_sinr_sink(4, 10)
    flowgraph.connect(feed(flowgraph, np.ones((50, 4)), most_items=5), sink)
    run(flowgraph)
    assert len(sink.sinr_db()) == 0
    assert ["truth port" in line for line in warnings_in(capfd)] == [True]


@pytest.mark.parametrize(
    ("snapshots", "windows", "method", "snr_db"),
    [
        (50, 200, "pmp-ssm-cal", 10),
        (1024, 30, "pmp-ssm-cal", -10),
        (1024, 30, "pmp-ssm", 20),
        (1024, 30, "delay-and-sum", 10),
        (50_000, 2, "pmp-ssm-cal", 0),
    ],
)
def test_the_two_sinks_agree(snapshots, windows, method, snr_db):
    scene = {"snr_db": snr_db, "position_error": 0.05, "length": snapshots * windows}
    flowgraph, _, true, measured = scored_flowgraph(snapshots, method, **scene)
    run(flowgraph)
    assert len(true.sinr_db()) == len(measured.sinr_db()) == windows
    assert abs(true.sinr_db().mean() - measured.sinr_db().mean()) < 0.3


def test_the_two_sinks_agree_on_a_pulsed_and_moving_scene(capfd):
    scene = {"duty": 0.75, "period": 8192, "interferer_duties": [0.3, 1], "length": 8192 * 3}
    moving = {"interferer_speeds": [0, 800], "inr_db": 20}
    flowgraph, _, true, measured = scored_flowgraph(2048, "delay-and-sum", **scene, **moving)
    run(flowgraph)
    assert len(true.sinr_db()) == 9 and np.ptp(true.sinr_db()) > 3
    assert np.allclose(true.sinr_db(), measured.sinr_db(), atol=0.6)
    assert warnings_in(capfd) == []


def test_the_two_sinks_agree_on_a_filtered_beam():
    flowgraph, scene = gr.top_block(), {"echoes": 2, "channel_delay": 1.5, "bandwidth": 0.6}
    source = pmpssm.array_source(2, inr_db=0, length=40_960, sample_rate=2e5, **scene)
    true = pmpssm.true_sinr_sink(2, 4096, from_status=True)
    measured = pmpssm.reference_sinr_sink(4096, spread=12)
    # Channel 0 plus channel 1 a sample later, and that filter in 64 bands.
    beam = blocks.add_cc()
    flowgraph.connect(source, beam, measured)
    flowgraph.connect((source, 1), blocks.delay(gr.sizeof_gr_complex, 1), (beam, 1))
    flowgraph.connect((source, 2), (measured, 1))
    flowgraph.connect(beam, true)
    flowgraph.msg_connect(source, "truth", true, "truth")
    weights = np.exp(2j * np.pi * np.outer(np.fft.fftfreq(64), [0, 1])).ravel()
    true._post(pmt.intern("status"), pmt.to_pmt({"offset": 4096, "band_weights": weights}))
    run(flowgraph)
    assert len(true.sinr_db()) == 9
    assert true.sinr_db().mean() == pytest.approx(measured.sinr_db().mean(), abs=0.2)


def test_the_true_sink_follows_a_beamformers_status(capfd):
    flowgraph, source, true, _ = scored_flowgraph(1024, "pmp-ssm", length=10_240)
    beam = pmpssm.adaptive_beamformer(
        10, 0.5, 10, 5, 1024, "offline", method="pmp-ssm", vector=True
    )
    heard, deaf = (pmpssm.true_sinr_sink(10, from_status=True) for _ in range(2))
    flowgraph.connect(source, beam)
    for sink in heard, deaf:
        flowgraph.connect(beam, sink)
        flowgraph.msg_connect(source, "truth", sink, "truth")
    flowgraph.msg_connect(beam, "status", heard, "status")
    run(flowgraph)
    assert np.allclose(heard.sinr_db(), true.sinr_db(), atol=0.01)
    assert ["status port" in line for line in warnings_in(capfd)] == [True]


@pytest.mark.parametrize(
    ("scene", "options"),
    [
        ({"channel_delay": 0.3, "bandwidth": 0.8, "interferer_bandwidths": 0.8}, {"bands": 32}),
        ({"dc_db": 15}, {}),
        ({"dc_db": 15, "inr_db": 0}, {"method": "delay-and-sum"}),
    ],
    ids=["in bands", "DC subtracted", "DC passed"],
)
def test_the_two_sinks_agree_on_the_adaptive_beam(scene, options):
    flowgraph = gr.top_block()
    source = pmpssm.array_source(5, length=20 * 4096, vector=True, **scene)
    beam = pmpssm.adaptive_beamformer(5, mode="offline", vector=True, **options)
    true = pmpssm.true_sinr_sink(5, 4096, from_status=True)
    measured = pmpssm.reference_sinr_sink(4096, spread=16)
    flowgraph.connect(source, beam, true)
    flowgraph.connect(beam, measured)
    flowgraph.connect((source, 1), (measured, 1))
    flowgraph.msg_connect(source, "truth", true, "truth")
    flowgraph.msg_connect(beam, "status", true, "status")
    run(flowgraph)
    assert true.sinr_db()[10:].mean() == pytest.approx(measured.sinr_db()[10:].mean(), abs=0.3)


@pytest.mark.parametrize(
    ("scene", "options"),
    [
        ({"turn_angles": [-12], "period": 8192}, {"look": -5, "sector": 15}),
        ({"interferer_duties": [0.3, 1], "period": 8192, "channel_delay": 0.1}, {"bands": 16}),
        ({"fading": 2, "inr_db": 0, "snr_db": 20}, {"look": None, "sources": 1}),
        ({"duty": 0.5, "period": 16_384}, {"look": None, "bursts": True}),
        ({"bandwidth": 0.1, "centre": 0.2}, {"look": None, "wanted_band": (13e3, 27e3)}),
    ],
    ids=["turns", "a pulse in bands", "fading", "bursts", "a channel"],
)
def test_the_true_sink_gives_what_each_form_makes_of_the_samples(scene, options):
    flowgraph, window, count = gr.top_block(), 8192, 12
    source = pmpssm.array_source(5, length=count * window, vector=True, **scene)
    beam = pmpssm.adaptive_beamformer(5, mode="offline", vector=True, sample_rate=1e5, **options)
    true = pmpssm.true_sinr_sink(5, window, from_status=True)
    flowgraph.connect(source, beam, true)
    flowgraph.msg_connect(source, "truth", true, "truth")
    flowgraph.msg_connect(beam, "status", true, "status")
    output, sent = collect(flowgraph, beam), collect(flowgraph, (source, 1))
    run(flowgraph)
    pairs = zip(*(items(each).reshape(count, -1) for each in (output, sent)), strict=True)
    measured = [reference_sinr_db(y, s, side_taps=16) for y, s in pairs if s.any()]
    assert true.sinr_db()[-4:].mean() == pytest.approx(np.mean(measured[-4:]), abs=0.4)
    assert (true.sinr_db() < true.optimal_sinr_db() + 0.1).all()


def test_both_sinks_see_a_change_in_the_same_window():
    flowgraph, source, true, measured = scored_flowgraph(1024, sample_rate=1e5)
    with running(flowgraph):
        wait_until(lambda: len(true.sinr_db()) > 2)
        source.set_snr_db(20)
        wait_until(lambda: min((sink.sinr_db() > 29).sum() for sink in (true, measured)) > 2)
    count = min(len(true.sinr_db()), len(measured.sinr_db()))
    apart = np.abs(true.sinr_db()[:count] - measured.sinr_db()[:count])
    assert (apart > 1).sum() <= 1  # a signal that steps within a window is no scaled reference


@pytest.mark.parametrize("sinr_db", [-10, 0, 40])
def test_the_reference_sink_measures_at_any_gain_and_phase(sinr_db):
    reference, noise = gaussian(np.random.default_rng(0), 2, 40_500)
    beam = 1e-4 * np.exp(2j) * (reference + noise * 10 ** (-sinr_db / 20))
    found = measure(beam, reference, 2000)
    assert len(found) == 20
    assert found.mean() == pytest.approx(sinr_db, abs=0.25)


def test_the_reference_sink_finds_a_delay_with_its_fraction():
    rng, frequencies = np.random.default_rng(0), np.fft.fftfreq(20_000)
    spectrum = gaussian(rng, 20_000) * (np.abs(frequencies) < 0.25) * np.sqrt(2)
    reference = np.fft.ifft(spectrum, norm="ortho")
    delayed = np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequencies * 123.4), norm="ortho")
    beam = delayed + 0.1 * gaussian(rng, 20_000)
    assert measure(beam, reference, 2000, max_delay=500)[1:].mean() == pytest.approx(20, abs=0.3)
    assert measure(beam, reference, 2000).max() < -15


def test_the_reference_sink_leaves_out_what_it_cannot_measure(capfd):
    reference, noise = gaussian(np.random.default_rng(0), 2, 400)
    beam = reference + 0.1 * noise
    beam[150], beam[200:300] = np.nan, 0
    assert np.allclose(measure(beam, reference, 100), [20, 20], atol=2.5)
    assert len(warnings_in(capfd)) == 1


def test_both_sinks_feed_a_stock_gui_sink(desktop):
    from gnuradio import qtgui

    flowgraph, _, true, measured = scored_flowgraph(256)
    plot = desktop.keep(qtgui.number_sink(gr.sizeof_float, 0, qtgui.NUM_GRAPH_HORIZ, 4))
    for port, figure in enumerate([(true, 0), (true, 1), (true, 2), measured]):
        flowgraph.connect(figure, (plot, port))
    with running(flowgraph):
        desktop.wait_until(lambda: plot.nitems_read(0) > 20)
