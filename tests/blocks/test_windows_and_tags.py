"""Every sample and tag comes out once, with its own window's weights, however the stream is cut."""

import numpy as np
import pytest
from gnuradio import blocks, gr, pmpssm
from hypothesis import given, settings
from hypothesis import strategies as st

from beams import LIVE, OFFLINE, Beam, Jammed, first_column, first_column_output
from flowgraphs import collect, feed, items, run, tag, tags_of


def noise(count, size):
    values = np.random.default_rng(1).standard_normal((count, 2 * size), np.float32)
    return values.view(np.complex64)


def test_the_separate_blocks_work_with_the_documented_calls():
    scene, flowgraph = Jammed(10), gr.top_block()
    source = feed(flowgraph, scene.samples(1000))
    covariance = pmpssm.covariance(num_elements=10, snapshots=50)
    update = pmpssm.weight_update(num_elements=10, spacing=0.5, look=10, sector=5, snapshots=50)
    beamformer = pmpssm.beamformer(num_elements=10, snapshots=50)
    flowgraph.connect(source, covariance, update, (beamformer, 1))
    flowgraph.connect(source, beamformer)
    beam, weights = collect(flowgraph, beamformer), collect(flowgraph, update, 10)
    run(flowgraph)
    assert scene.loss_db(items(weights, 10)).mean() < 0.5
    assert np.var(items(beam)) == pytest.approx(10.1, rel=0.15)  # the signal at unit gain


@pytest.mark.parametrize("snapshots", [10, 1000, 50_000, 1_000_000])
@pytest.mark.parametrize("form", OFFLINE)
def test_each_window_meets_its_own_weights_with_default_buffers(form, snapshots, tmp_path):
    samples = noise(2 * snapshots + 1003, 2)
    samples.tofile(tmp_path / "in")
    beam = Beam(form, 2, snapshots, method=first_column)
    beam.hear(blocks.file_source(2 * gr.sizeof_gr_complex, str(tmp_path / "in")))
    run(beam.flowgraph)
    output, expected = beam.output, first_column_output(samples, snapshots)
    assert len(output) == len(samples)
    assert np.abs(output[: len(expected)] - expected).max() < 1e-5


@pytest.mark.parametrize("form", OFFLINE)
def test_a_branch_around_the_beamformer_may_meet_the_beam_again(form):
    samples, beam = noise(120_000, 2), Beam(form, 2, 50_000, method=first_column)
    source = feed(beam.flowgraph, samples)
    split, difference = blocks.vector_to_streams(gr.sizeof_gr_complex, 2), blocks.sub_cc()
    if form == "offline":
        split = beam._entries[0]
    else:
        beam.flowgraph.connect(source, split)
        beam.flowgraph.connect((split, 1), blocks.null_sink(gr.sizeof_gr_complex))
    beam.flowgraph.connect(split, difference)
    beam.flowgraph.connect(beam.block, (difference, 1))
    sink = collect(beam.flowgraph, difference)
    run(beam.hear(source).flowgraph)
    assert np.array_equal(items(sink), samples[:, 0] - beam.output)


@pytest.mark.parametrize("form", OFFLINE + LIVE)
@settings(max_examples=6)
@given(
    snapshots=st.integers(8, 700),
    count=st.integers(1, 3000),
    most_items=st.sampled_from([7, 100, 999, None]),
    data=st.data(),
)
def test_samples_and_tags_pass_once_however_they_are_cut(form, snapshots, count, most_items, data):
    has_weights = data.draw(st.booleans())
    offsets = sorted({0, count - 1, *data.draw(st.sets(st.integers(0, count - 1), max_size=5))})
    samples, beam = noise(count, 3), Beam(form, 3, snapshots, has_weights, method=first_column)
    beam.run(samples, [tag(offset, "mark", offset) for offset in offsets], most_items)
    assert len(beam.output) == count
    assert not has_weights or len(beam.weights) == count // snapshots
    assert tags_of(beam.sink) == [(offset, "mark", offset) for offset in offsets]
    if form in OFFLINE:
        expected = first_column_output(samples, snapshots)
        assert np.allclose(beam.output[: len(expected)], expected, atol=1e-5)


@pytest.mark.parametrize("mode", ["offline", "live"])
def test_tags_that_differ_between_the_streams_all_pass(mode):
    flowgraph, block = gr.top_block(), pmpssm.adaptive_beamformer(2, snapshots=50, mode=mode)
    for port, channel in enumerate(noise(200, 2).T):
        tags = [tag(77, "shared", 1), tag(77, "port", port)]
        flowgraph.connect(feed(flowgraph, channel, tags), (block, port))
    sink = collect(flowgraph, block)
    run(flowgraph)
    assert sorted(tags_of(sink)) == [(77, "port", 0), (77, "port", 1), (77, "shared", 1)]


@pytest.mark.parametrize("rest", [1, 100, 255])
@pytest.mark.parametrize("form", OFFLINE)
def test_the_last_partial_window_is_nulled_too(form, rest):
    scene = Jammed(snr_db=-30, inr_db=40)
    output = Beam(form).run(scene.samples(512 + rest)).output
    assert len(output) == 512 + rest
    assert np.abs(output[512:]).max() < 3  # the jammer's amplitude is 100


@pytest.mark.parametrize("form", OFFLINE + LIVE)
def test_an_empty_stream_ends(form):
    assert len(Beam(form).run(np.empty((0, 6))).output) == 0


def test_the_offline_output_does_not_depend_on_timing_or_wiring():
    samples = Jammed().samples(2560)
    first = Beam("offline").run(samples).output
    assert np.array_equal(Beam("offline").run(samples, most_items=37).output, first)
    assert np.array_equal(Beam("offline-vector").run(samples, most_items=500).output, first)
    # Between the separate blocks the matrix is rounded to complex64.
    alone = Beam("offline", learn=False).run(samples).output
    assert np.allclose(Beam("offline-chain").run(samples).output, alone, atol=0.02)
