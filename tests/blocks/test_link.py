"""What a receiver behind the beamformer gets."""

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, pmpssm
from scipy.signal import correlate

from beams import Beam, Jammed
from flowgraphs import Listener, feed, run
from receivers import gaussian


@pytest.mark.parametrize("form", ["offline", "offline-chain"])
def test_phase_and_gain_do_not_jump_between_updates(form):
    beam = Beam(form, 10, 256, weights_stream=True)
    errors = {"look_error": 3, "position_error": 0.05, "gain_error_db": 0.5, "phase_error_deg": 5}
    source = pmpssm.array_source(10, look=10, snr_db=0, length=256 * 200, vector=True, **errors)
    truths = Listener(beam.flowgraph, source, "truth")
    run(beam.hear(source).flowgraph)
    responses = beam.weights.conj() @ truths[0]["signal"]
    steps = responses[1:] / responses[:-1]
    assert len(steps) == 199
    assert np.abs(np.angle(steps, deg=True)).max() < 10
    assert np.abs(20 * np.log10(np.abs(steps))).max() < 1


def bit_errors(signal, bits):
    """Through the stock demodulator, once its loops have locked."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    demodulator = digital.generic_demod(digital.constellation_qpsk().base(), True, 2)
    flowgraph.connect(feed(flowgraph, signal), demodulator, sink)
    run(flowgraph)
    received = np.array(sink.data())[4000:]
    assert len(received) > 0.9 * len(bits)
    start = correlate(bits - 0.5, received[:2000] - 0.5, "valid").argmax()
    count = min(len(received), len(bits) - start)
    return np.count_nonzero(received[:count] != bits[start : start + count])


def test_a_jammed_qpsk_link_decodes_without_error_over_hundreds_of_updates():
    rng, flowgraph, sink = np.random.default_rng(0), gr.top_block(), blocks.vector_sink_c()
    payload = rng.integers(256, size=10_000, dtype=np.uint8)
    modulator = digital.generic_mod(digital.constellation_qpsk().base(), True, 2)
    flowgraph.connect(blocks.vector_source_b(payload.tolist()), modulator, sink)
    run(flowgraph)
    sent, scene = np.array(sink.data()), Jammed(snr_db=10, inr_db=30)
    waves = np.outer(sent / sent.std(), scene.signal) + gaussian(rng, len(sent), 1) * scene.jammer
    samples = (waves + gaussian(rng, len(sent), 6)) * (1 + 0.05 * gaussian(rng, 6))

    beam, bits = Beam("offline").run(samples), np.unpackbits(payload)
    assert sum(status["ok"] for status in beam.statuses) > 300
    turns = (1, 1j, -1, -1j)  # the stock demodulator decodes only some of the phases it locks to
    assert min(bit_errors(turn * beam.output, bits) for turn in turns) == 0
    assert min(bit_errors(turn * samples[:, 0], bits) for turn in turns) > 1000


@pytest.mark.parametrize("form", ["offline-vector", "offline-chain"])
def test_a_million_snapshots_keep_the_noise_under_a_60_db_jammer(form, tmp_path):
    scene, beam = Jammed(4, snr_db=0, inr_db=60), Beam(form, 4, 1_000_000, weights_stream=True)
    scene.samples(1_000_000).tofile(tmp_path / "in")
    run(beam.hear(blocks.file_source(4 * gr.sizeof_gr_complex, str(tmp_path / "in"))).flowgraph)
    assert beam.statuses[0]["noise_power"] == pytest.approx(1, abs=0.1)
    assert scene.loss_db(beam.weights[0]) < 0.1


def test_a_circle_in_metres_nulls_across_north():
    circle = {"geometry": "uca", "radius": 0.28, "frequency": 433e6}
    beam, sink = Beam("offline-vector", 5, look=358, **circle), pmpssm.true_sinr_sink(5, 256)
    source = pmpssm.array_source(
        5, look=1, interferer_angles=[100, 250], length=5120, vector=True, **circle
    )
    beam.flowgraph.connect((beam.block, 1), sink)
    beam.flowgraph.msg_connect(source, "truth", sink, "truth")
    run(beam.hear(source).flowgraph)
    assert (sink.optimal_sinr_db() - sink.sinr_db()).mean() < 0.5
