"""The second-generation KrakenSDR, as a stand-in that follows gr-krakensdr_v2's specification.

It has that source's parameters, frame of angles and tags. It is not KrakenRF's own program.
"""

import runpy
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, pmpssm

from flowgraphs import collect, items, run, running, tag, warnings_in
from receivers import gaussian, measured_sinr_db
from shell import ROOT

RADIUS, HERTZ, LIGHT = 0.25, 433.92e6, 299_792_458  # as in the example
SIGNAL, JAMMER, NEXT_JAMMER = 30, 140, 250  # as the suite counts
MEASURING, CONVERGED, COOLDOWN = 1, 4, 5
LENGTH = 20_500  # of each stage, so that tags fall inside windows

DEFINITION = """
id: krakensdr_v2_krakensdr_source
label: KrakenSDR v2 Source
parameters:
- {id: num_channels, label: Channels, dtype: int, default: 5}
- {id: freq, label: Frequency (MHz), dtype: real, default: 100.0}
- {id: gain, label: Gain, dtype: real, default: 40.2}
- {id: coherent_only, label: Coherent Only, dtype: bool, default: 'True'}
outputs:
- {label: ch, dtype: complex, multiplicity: '${num_channels}'}
templates:
  imports: import stand_in
  make: stand_in.source(${freq})
file_format: 1
"""


def wave(angle, hertz):
    """Antenna k stands at -72 k degrees from +x, and the angle runs the other way."""
    places = RADIUS * hertz / LIGHT * np.exp(-2j * np.pi * np.arange(5) / 5)
    return np.exp(2j * np.pi * (places * np.exp(-1j * np.radians(angle))).real)


class Source(gr.hier_block2):
    """Calibrated at first; then a retune to `next_hertz`, its calibration, and another jammer."""

    def __init__(self, hertz, next_hertz, stages=(COOLDOWN, MEASURING)):
        super().__init__("kraken", gr.io_signature(0, 0, 0), gr.io_signature(5, 5, 8))
        rng, self.sent, samples, tags = np.random.default_rng(0), [], [], []
        for number, stage in enumerate((CONVERGED, *stages, CONVERGED)):
            tuned = next_hertz if number else hertz
            self.sent.append(3 * gaussian(rng, LENGTH))
            jammer = 30 * gaussian(rng, LENGTH)
            heard = np.outer(self.sent[-1], wave(SIGNAL, tuned))
            heard += np.outer(jammer, wave(NEXT_JAMMER if number else JAMMER, tuned))
            if stage == COOLDOWN:  # from the antennas, with the tuners' own phases
                heard *= np.exp(2j * np.pi * rng.uniform(size=5))
            elif stage != CONVERGED:
                heard = np.outer(jammer, np.ones(5))
            samples.append((heard + gaussian(rng, LENGTH, 5)) / 200)
            values = {
                "rx_freq": float(np.float32(tuned)),
                "phase_state": CONVERGED if stage == "noise" else stage,
                "noise_source": stage in (MEASURING, "noise"),
            }
            tags += [tag(number * LENGTH, *each) for each in values.items()]
        self.samples = np.concatenate(samples)
        for port, channel in enumerate(self.samples.T):
            self.connect(blocks.vector_source_c(channel, False, 1, tags), (self, port))

    def sinr_db(self, beam, stage):
        """In the second half of that stage. Five antennas allow 16.5 dB, and one gives -20."""
        part = np.arange(len(self.samples)).reshape(-1, LENGTH)[stage, LENGTH // 2 : -2048]
        return measured_sinr_db(beam[part], np.concatenate(self.sent)[part])


def test_the_example_runs_on_the_radios_block_once_that_is_enabled(
    compiled, desktop, tmp_path, monkeypatch
):
    flowgraph = yaml.safe_load((ROOT / "examples/kraken_v2.grc").read_text())
    for block in flowgraph["blocks"]:
        block["states"]["state"] = "disabled" if block["name"] == "source" else "enabled"
        if block["name"] == "beamformer":  # the stand-in is not paced
            block["parameters"]["mode"] = "offline"
    (tmp_path / "kraken_v2.grc").write_text(yaml.safe_dump(flowgraph))
    (tmp_path / "kraken.block.yml").write_text(DEFINITION)
    paths = f"{ROOT / 'grc'}:{tmp_path}"
    compiled("grcc", "-o", tmp_path, tmp_path / "kraken_v2.grc", GRC_BLOCKS_PATH=paths)
    stand_in = SimpleNamespace(source=lambda megahertz: Source(megahertz * 1e6, 300e6))
    monkeypatch.setitem(sys.modules, "stand_in", stand_in)
    monkeypatch.setenv("HOME", compiled.variables["HOME"])
    example = desktop.keep(runpy.run_path(str(tmp_path / "kraken_v2.py"))["kraken_v2"]())
    example.set_bearing(SIGNAL)
    sink = collect(example, example.beamformer)
    example.spectra.set_output_multiple(1024)  # it would end the stream 32768 samples early
    with running(example):
        desktop.wait_until(lambda: sink.nitems_read(0) >= 4 * LENGTH - 1024)

    assert min(example.radio.sinr_db(items(sink), stage) for stage in (0, -1)) > 14
    status = example.beamformer.status()
    assert status["signal_angle"] == pytest.approx(360 - SIGNAL, abs=2)
    assert status["interferer_angles"] == pytest.approx([360 - NEXT_JAMMER], abs=2)
    assert not status["faults"]


def test_the_example_passes_the_simulators_signal_as_it_is(start, desktop):
    status = start("kraken_v2").beamformer.status
    desktop.wait_until(lambda: status()["ok"] and status()["sinr_db"] > 12)
    assert status()["signal_angle"] == pytest.approx(327, abs=3)


@pytest.mark.parametrize("stages", [(COOLDOWN, MEASURING), ("noise",)], ids=["gain", "noise"])
@pytest.mark.parametrize("form", ["offline", "live", "separate", "calibrated"])
def test_nothing_is_learnt_while_the_tags_say_that_it_calibrates(form, stages, capfd):
    flowgraph, source = gr.top_block(), Source(HERTZ, HERTZ, stages)
    array = {"geometry": "uca", "radius": RADIUS, "frequency": HERTZ}
    steering = {"look": 360 - SIGNAL, "sector": 15, **array}
    vectors = blocks.streams_to_vector(8, 5)
    for port in range(5):
        flowgraph.connect((source, port), (vectors, port))
    if form == "separate":
        beam, update = pmpssm.beamformer(5), pmpssm.weight_update(5, **steering)
        flowgraph.connect(vectors, pmpssm.covariance(5, forgetting=0.5), update, (beam, 1))
    else:
        mode = "live" if form == "live" else "offline"
        beam = pmpssm.adaptive_beamformer(5, mode=mode, vector=True, **steering)
    between = [pmpssm.calibration(5, learn_at_start=False, vector=True)] * (form == "calibrated")
    flowgraph.connect(vectors, *between, beam)
    sink = collect(flowgraph, beam)
    run(flowgraph)

    output = items(sink)
    assert min(source.sinr_db(output, stage) for stage in (0, -1)) > (8 if form == "live" else 14)
    # One vector of weights explains all that left meanwhile, and it still nulls the first jammer.
    meanwhile = slice(LENGTH + 1024, -LENGTH - 1024)
    weights = np.linalg.lstsq(source.samples[meanwhile], output[meanwhile], rcond=None)[0]
    assert np.allclose(source.samples[meanwhile] @ weights, output[meanwhile], atol=1e-5)
    assert abs(wave(JAMMER, HERTZ) @ weights) < 0.03 * abs(wave(SIGNAL, HERTZ) @ weights)
    (warning,) = warnings_in(capfd)
    assert "calibrating" in warning
