"""Bad samples: the flowgraph goes on, one warning names the cause, and the null comes back."""

import numpy as np
import pytest
from gnuradio import gr, pmpssm
from hypothesis import given, settings
from hypothesis import strategies as st

from beams import LIVE, OFFLINE, Beam, Jammed
from flowgraphs import collect, feed, items, run, running, warnings_in
from receivers import gaussian

SCENE = Jammed()
GOOD, MORE = SCENE.samples(1024, seed=1), SCENE.samples(2048, seed=2)
FIRST_WINDOW_DB = {"offline": 1, "offline-chain": 0.5}  # the engine begins with a quick fit


def spoilt(where, value):
    samples = MORE.copy()
    samples[where] = value
    return samples


FAULTS = {
    "NaN burst": (spoilt(np.s_[::50, 2], np.nan), "NaN or Inf"),
    "all NaN": (spoilt(np.s_[:], np.nan), "NaN or Inf"),
    "Inf burst": (spoilt(np.s_[::50], np.inf), "NaN or Inf"),
    "silence": (spoilt(np.s_[:], 0), "silent"),
    "dead channel": (spoilt(np.s_[:, 2], 0), "channel 2 is dead"),
    "NaN channel": (spoilt(np.s_[:, 2], np.nan), "channel 2 is dead"),
    "loose cable": (spoilt(np.s_[:, 0], gaussian(np.random.default_rng(3), 2048)), "channel 0 is"),
    "doubled channel": (spoilt(np.s_[:, 4], MORE[:, 1]), "channel 4 doubles channel 1"),
    "clipping": (MORE.view(np.float32).clip(-35, 35).view(np.complex64), "clipped"),
}


def witnesses(form, cause):
    """Of the separate blocks, two see the samples."""
    return 2 if form.endswith("chain") and "NaN" in cause else 1


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("form", ["offline", "offline-chain"])
def test_offline_warns_once_and_recovers_in_the_next_window(form, fault, capfd):
    samples, cause = FAULTS[fault]
    beam = Beam(form, weights_stream=True).run(np.vstack((GOOD, samples, GOOD)))
    assert len(beam.output) == 4096
    assert np.isfinite(beam.output).all()
    assert [cause in line for line in warnings_in(capfd)] == [True] * witnesses(form, cause)
    # The engine keeps its nulls on the distortion until its next refit.
    stale_db = form == "offline" and fault == "clipping"
    assert SCENE.loss_db(beam.weights[12:]).max() < FIRST_WINDOW_DB[form] + stale_db
    if fault != "clipping":
        # Five good channels of six can come within 0.8 dB.
        assert SCENE.loss_db(beam.weights[4:12]).max() < 1 + FIRST_WINDOW_DB[form]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("form", ["live", "live-chain"])
def test_live_warns_once_and_recovers(form, fault, capfd):
    (samples, cause), moved = FAULTS[fault], Jammed(jammer=45)
    beam = Beam(form, max_update_rate=0)
    with running(beam.play(samples)):
        beam.wait_for_updates(8)
        lines = warnings_in(capfd)
        beam.player.samples = moved.samples(2048)
        beam.wait_for_null(moved, 0.5)
    assert np.isfinite(beam.output).all()
    assert sum(cause in line for line in lines) == witnesses(form, cause)
    # Until an update leaves a channel out, its NaN also spoils the output.
    assert len(lines) <= witnesses(form, cause) + (fault == "NaN channel")


def test_a_nan_costs_only_its_own_snapshot():
    output = Beam("offline").run(FAULTS["NaN burst"][0]).output
    assert np.array_equal(np.flatnonzero(output == 0), range(0, 2048, 50))


@pytest.mark.parametrize("form", OFFLINE)
def test_fewer_snapshots_than_channels(form, capfd):
    beam = Beam(form, snapshots=4, weights_stream=True).run(GOOD[:200])
    assert np.isfinite(beam.output).all()
    # The engine learns from several such windows at once, and has nothing to warn of.
    told = ["fewer snapshots than channels" in line for line in warnings_in(capfd)]
    assert told == [True] * form.endswith("chain")
    assert np.median(SCENE.loss_db(beam.weights)) < 10  # a plain beam loses 20 dB


@pytest.mark.parametrize("form", OFFLINE + LIVE)
@pytest.mark.parametrize("outcome", [lambda: 1 / 0, lambda: np.full(6, np.nan), lambda: [1]])
def test_a_failing_solver_keeps_the_last_weights(form, outcome, capfd):
    beam = Beam(form, max_update_rate=0)
    with running(beam.play(MORE)):
        beam.wait_for_null(SCENE)
        beam.updater.set_method(lambda problem: outcome())
        beam.wait_for_updates(1)
        while beam.statuses[-1]["ok"]:
            beam.wait_for_updates(1)
        beam.wait_for_updates()
        assert "solver failed" in beam.statuses[-1]["faults"][0]
        assert SCENE.loss_db(beam.block.weights()) < 1
        beam.updater.set_method("pmp-ssm-cal")
        beam.player.samples = Jammed(jammer=45).samples(2048)
        beam.wait_for_null(Jammed(jammer=45))
    assert ["solver failed" in line for line in warnings_in(capfd)] == [True]


def test_a_matrix_from_elsewhere_may_be_anything(capfd):
    good = (SCENE.unwanted + np.outer(SCENE.signal, SCENE.signal.conj())).T.ravel()
    stream = [good, good * np.nan, -good, np.arange(36), good]
    flowgraph, update = gr.top_block(), pmpssm.weight_update(6, look=10)
    flowgraph.connect(feed(flowgraph, stream), update)
    sink = collect(flowgraph, update, 6)
    run(flowgraph)
    assert (SCENE.loss_db(items(sink, 6)) < 0.1).tolist() == [True] * 5
    assert ["last weights are kept" in line for line in warnings_in(capfd)] == [True] * 2


@pytest.mark.parametrize("form", ["offline", "offline-chain"])
@settings(max_examples=6)
@given(exponent=st.floats(-9, 6), seed=st.integers(0, 1000))
def test_the_weights_do_not_depend_on_scale(form, exponent, seed):
    samples = SCENE.samples(512, seed)
    scaled = Beam(form, weights_stream=True).run(samples * 10**exponent).weights
    assert np.allclose(scaled, Beam(form, weights_stream=True).run(samples).weights, atol=2e-3)


@settings(max_examples=6)
@given(order=st.permutations(range(6)), seed=st.integers(0, 1000))
def test_the_output_does_not_depend_on_channel_order(order, seed):
    samples, positions = SCENE.samples(512, seed), [(0.5 * index, 0) for index in order]
    shuffled = Beam("offline", geometry="custom", positions=positions).run(samples[:, order])
    assert np.allclose(shuffled.output, Beam("offline").run(samples).output, atol=0.05)


@pytest.mark.parametrize("form", ["offline", "offline-chain"])
def test_a_step_in_scale_and_a_coarse_converter_are_no_faults(form, capfd):
    beam = Beam(form, weights_stream=True).run(np.vstack((1e6 * GOOD, 1e-9 * GOOD, np.round(MORE))))
    assert SCENE.loss_db(beam.weights).max() < FIRST_WINDOW_DB[form]
    assert warnings_in(capfd) == []
