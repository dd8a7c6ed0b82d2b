"""The block definitions, as GNU Radio Companion itself reads them."""

import inspect
import itertools
import re
import runpy
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, pmpssm
from gnuradio.grc.core import Constants
from gnuradio.grc.core.platform import Platform

from flowgraphs import collect, run, running, wait_until
from pmpssm import METHODS
from shell import ROOT

DEFINITIONS = ROOT / "grc"
UPDATERS = ["adaptive_beamformer", "weight_update"]
WITH_ARRAY = [*UPDATERS, "array_source"]
OFFLINE = {"mode": "offline", "vector": "True"}
BLOCKS = [*WITH_ARRAY, "covariance", "beamformer", "true_sinr_sink", "reference_sinr_sink"]


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        cache = str(tmp_path_factory.mktemp("grc") / "cache.json")
        patch.setattr(Constants, "CACHE_FILE", cache, raising=False)
        settings = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
        taken = inspect.signature(Platform.Config).parameters  # older ones take no prefix
        made = Platform(**{name: settings[name] for name in settings if name in taken})
        stock = Path(gr.prefix(), "share/gnuradio/grc/blocks")  # reading all of it takes seconds
        needed = [stock / f"{key}.block.yml" for key in ("options", "variable", "blocks_null_sink")]
        made.build_library(
            [str(path) for path in (*needed, *stock.glob("*.domain.yml"), DEFINITIONS)]
        )
    return made


def place(flowgraph, key, name, **values):
    block = flowgraph.new_block(key)
    for parameter, value in {"id": name, **values}.items():
        block.params[parameter].set_value(value)
    flowgraph.rewrite()
    return block


def dialog(platform, name, **values):
    """A block alone on a canvas, with these entries in its dialog."""
    block = place(platform.make_flow_graph(), f"pmpssm_{name}", "block", **values)
    block.validate()
    return block


def errors(block):
    """Those of its dialog, which leaves out the unconnected ports."""
    return [text for where, text in block.iter_error_messages() if not where.is_port]


def assert_named_in_a_sentence(block):
    """It has errors, and each has no code and names a field as the dialog does."""
    labels = [each.name.partition(" (")[0] for each in block.params.values() if each.hide != "all"]
    assert errors(block)
    for error in errors(block):
        sentence = re.fullmatch(r"""Assertion "check\('([^_<>=']+)'\)" failed\.""", error)
        assert sentence and any(label in sentence[1] for label in labels), error


def build(block):
    return eval(block.templates.render("make"), {"pmpssm": pmpssm})


def shown(block, tab=None):
    stock = {"id", "alias", "affinity", "minoutbuf", "maxoutbuf", "comment"}
    visible = [each for each in block.params.values() if each.hide != "all"]
    return [each.key for each in visible if tab in (None, each.category) and each.key not in stock]


def test_the_files_are_what_their_source_writes(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from grc_source.blocks import BLOCKS

    written = {block.file_name: block.definition() for block in BLOCKS}
    stored = {path.name: path.read_text() for path in DEFINITIONS.iterdir()}
    assert stored == written, "run: ./run python -m grc_source"


@pytest.mark.parametrize("name", BLOCKS)
def test_is_valid_with_its_defaults_and_has_help(platform, name):
    block = dialog(platform, name)
    assert errors(block) == []
    assert isinstance(build(block), getattr(pmpssm, name))
    assert block.category == ["PMP-SSM"]
    assert all(f"\n{title}:\n" in block.documentation[""] for title in ("Output", "Parameters"))


@pytest.mark.parametrize("name", BLOCKS)
def test_has_every_parameter_of_the_python_block(platform, name):
    arguments = inspect.signature(getattr(pmpssm, name)).parameters
    assert arguments.keys() - {"bursts"} <= dialog(platform, name).params.keys()  # it is in Wanted


@pytest.mark.parametrize("name", UPDATERS)
def test_offers_the_librarys_methods(platform, name):
    options = dialog(platform, name).params["method"].options
    assert list(options.values()) == list(METHODS)
    for option, method in options.items():
        block = dialog(platform, name, method=option)
        assert errors(block) == []
        assert build(block).status()["method"] == method


@pytest.mark.parametrize("name", UPDATERS)
@pytest.mark.parametrize(
    ("values", "second_element"),
    [
        ({"spacing": "0.25"}, (0.25, 0)),
        ({"geometry": "grid", "columns": "1", "spacing": "0.4"}, (0, 0.4)),
        ({"geometry": "uca", "radius": "0.3"}, (0.3, 0)),
        ({"geometry": "custom", "positions": "[(0, 0), (0.1, 0.2), (1, 0), (1, 1)]"}, (0.1, 0.2)),
        ({"units": "metres", "spacing": "0.1", "frequency": "2 * 299792458"}, (0.2, 0)),
    ],
)
def test_geometry_reaches_the_block(platform, name, values, second_element):
    block = dialog(platform, name, **values)
    assert errors(block) == []
    assert np.allclose(build(block).status()["positions"][1], second_element)


@pytest.mark.parametrize("name", UPDATERS)
@pytest.mark.parametrize(
    ("geometry", "field", "text"),
    [("file", "positions_file", "{}"), ("custom", "positions", "'{}'")],
)
def test_a_positions_file_reaches_the_block(platform, tmp_path, name, geometry, field, text):
    path = tmp_path / "my array.csv"
    path.write_text("x,y\n0,0\n0.1,0.2\n1,0\n1,1\n")
    block = dialog(platform, name, geometry=geometry, **{field: text.format(path)})
    assert errors(block) == [] and block.params["positions_file"].dtype == "file_open"
    assert np.allclose(build(block).status()["positions"][1], (0.1, 0.2))


WRONG = [
    *[(name, {"num_elements": count}) for name in BLOCKS[:-1] for count in ("1", "10**9")],
    *[(name, {"snapshots": "1000001"}) for name in BLOCKS if name != "array_source"],
    *[
        (name, values)
        for name in WITH_ARRAY
        for values in (
            {"spacing": "0"},
            {"look": "120"},
            {"geometry": "uca", "radius": "-1"},
            {"geometry": "custom", "positions": "[(0, 0), (0.5, 0)]"},
            {"geometry": "custom", "positions": "[0, 1, 2, 3]"},
            {"geometry": "file"},
            {"geometry": "grid", "columns": "3"},
            {"units": "metres", "frequency": "0"},
        )
    ],
    *[
        (name, values)
        for name in UPDATERS
        for values in (
            {"sector": "0"},
            {"method": "'music'"},
            {"method": "'inc-spss'", "geometry": "uca"},
            {"interferers": "[30, 50]"},
            {"max_update_rate": "-1", "mode": "live"},
        )
    ],
    *[
        ("adaptive_beamformer", values)
        for values in (
            {"look": "[10, 120]"},
            {"look": "[]"},
            {"look": "[0, 30]", "elevation": "[0, 10, 20]"},
            {"elevation": "91"},
            {"bands": "12"},
            {"bands": "128", "num_elements": "64"},
            {"bands": "8", "forward_backward": "True"},
            {"sample_rate": "-1"},
            {"units": "metres", "frequency_offset": "'high'"},
            {"wanted": "strongest", "sources": "0"},
            {"wanted": "strongest", "sources": "5"},
            {"wanted": "channel", "wanted_band": "(5, -5)"},
            {"wanted": "channel", "wanted_band": "12500"},
            {"wanted": "channel", "sample_rate": "8e3"},
            {"on_channel": "True", "learn": "False"},
            {"on_channel": "True", "method": "'mvdr'"},
            {"wanted": "preamble"},
            {"wanted": "preamble", "preamble": "[0] * 256"},
            {"wanted": "preamble", "preamble_from": "file"},
        )
    ],
    ("covariance", {"forgetting": "1"}),
    ("covariance", {"forward_backward": "True", "geometry": "uca", "num_elements": "5"}),
    ("beamformer", {"weights": "[1, 0]"}),
    ("array_source", {"inr_db": "[10, 20, 30]"}),
    ("array_source", {"interferer_waveforms": "'morse'"}),
    ("array_source", {"position_error": "-0.1"}),
    ("array_source", {"interferer_duties": "[0.1, 0.2, 0.3]"}),
    ("array_source", {"interferer_bandwidths": "[1, 0]"}),
    ("array_source", {"image_db": "3"}),
    ("array_source", {"fading": "-1"}),
    ("array_source", {"interferer_fadings": "[1, 2, 3]"}),
    ("array_source", {"preamble": "[1] * 200", "period": "1000", "duty": "0.1"}),
    ("reference_sinr_sink", {"max_delay": "-1"}),
    ("reference_sinr_sink", {"spread": "16", "snapshots": "100"}),
]


@pytest.mark.parametrize(("name", "values"), WRONG, ids=str)
def test_the_dialog_flags_what_the_block_would_refuse(platform, name, values):
    block = dialog(platform, name, **values)
    assert_named_in_a_sentence(block)
    with pytest.raises(ValueError):
        build(block)


def test_an_error_says_what_would_be_right(platform):
    (error,) = errors(dialog(platform, "adaptive_beamformer", look="120"))
    assert "On a line, Look must be from -90 to 90 degrees" in error


def test_the_first_tab_holds_what_a_newcomer_needs(platform):
    line = dialog(platform, "adaptive_beamformer")
    first = (
        "wanted num_elements geometry units spacing look elevation sector on_channel sample_rate"
    )
    assert shown(line, "General") == first.split()
    circle = dialog(platform, "adaptive_beamformer", geometry="uca", units="metres")
    assert {*shown(circle)} ^ {*shown(line)} == {
        "spacing",
        "radius",
        "frequency",
        "frequency_offset",
    }


def test_without_a_direction_what_describes_one_is_hidden_and_not_passed(platform, tmp_path):
    stale = {"look": "[10, 500]", "geometry": "file", "method": '"mvdr"', "learn": "False"}
    samples = np.exp(1j * np.random.default_rng(0).uniform(0, 7, 256)).astype(np.complex64)
    samples.tofile(tmp_path / "sync word.cf32")
    from_file = {"preamble_from": "file", "preamble_file": str(tmp_path / "sync word.cf32")}
    for values, more, locked in (
        ({"wanted": "noise"}, [], None),
        (
            {"wanted": "preamble", "preamble": samples.tolist()},
            ["preamble_from", "preamble"],
            False,
        ),
        ({"wanted": "preamble", **from_file}, ["preamble_from", "preamble_file"], False),
    ):
        block = dialog(platform, "adaptive_beamformer", **stale, **values)
        assert errors(block) == [] and len(block.active_sources) == 4
        assert shown(block, "General") == ["wanted", "num_elements", *more, "sample_rate"]
        assert not {"method", "learn", "solver", "interferers"} & {*shown(block)}
        status = build(block).status()
        assert (status["look"], status["locked"]) == (None, locked)


@pytest.mark.parametrize(
    ("values", "fields", "form"),
    [
        ({"wanted": "strongest"}, "sources on_channel", {"sources": 2}),
        ({"wanted": "channel"}, "wanted_band", {"wanted_band": (-1e3, 2e3)}),
        ({"wanted": "bursts"}, "on_channel", {"bursts": True}),
        ({"wanted": "noise", "on_channel": "True"}, "", {}),
        (
            {"wanted": "strongest", "on_channel": "True"},
            "sources on_channel wanted_band",
            {"sources": 2, "wanted_band": (-1e3, 2e3)},
        ),
        (
            {"wanted": "bursts", "on_channel": "True"},
            "on_channel wanted_band",
            {"bursts": True, "wanted_band": (-1e3, 2e3)},
        ),
    ],
    ids=str,
)
def test_each_form_shows_and_passes_only_its_own_fields(platform, values, fields, form):
    every = {"sources": "2", "wanted_band": "-1e3, 2e3", "bands": "8", "method": '"mvdr"'}
    block = dialog(platform, "adaptive_beamformer", sample_rate="1e4", **every, **values)
    assert errors(block) == []
    assert shown(block, "General") == ["wanted", "num_elements", *fields.split(), "sample_rate"]
    given = eval(block.templates.render("make").replace("pmpssm.adaptive_beamformer", "dict"))
    assert given["look"] is None
    assert {
        key: given[key] for key in ("sources", "wanted_band", "bursts") if given.get(key)
    } == form
    assert isinstance(build(block), pmpssm.adaptive_beamformer)


@pytest.mark.parametrize("name", UPDATERS)
def test_the_solver_shows_only_for_the_method_that_has_one(platform, name):
    dialogs = {each: dialog(platform, name, method=repr(each)) for each in METHODS}
    assert [each for each, block in dialogs.items() if "solver" in shown(block)] == ["pmp-ssm"]


def test_a_variable_moves_the_channel_of_a_direction(platform, tmp_path):
    canvas = platform.make_flow_graph()
    place(canvas, "variable", "tuned", value="0")
    channel = {"on_channel": "True", "wanted_band": "tuned - 50, tuned + 50", "sample_rate": "1e4"}
    chain = [
        place(canvas, "pmpssm_array_source", "source", vector="True"),
        place(canvas, "pmpssm_adaptive_beamformer", "beam", look="10", vector="True", **channel),
        place(canvas, "blocks_null_sink", "sink"),
    ]
    for first, second in itertools.pairwise(chain):
        canvas.connect(first.sources[0], second.sinks[0])
    flowgraph = generated(platform, canvas, tmp_path)
    flowgraph.set_tuned(1000)
    status = flowgraph.beam.status()
    assert (status["look"], *status["wanted_band"]) == (10, 950, 1050)


def test_looks_elevations_bands_and_the_rate_reach_the_block(platform):
    values = {"look": "-28, 20", "elevation": "[0, 40]", "bands": "8", "sample_rate": "2e6"}
    block = dialog(platform, "adaptive_beamformer", geometry="grid", **values, **OFFLINE)
    assert errors(block) == []
    beam, flowgraph = build(block), gr.top_block()
    flowgraph.connect(pmpssm.array_source(4, length=20_000, vector=True), beam)
    for port in range(2):
        collect(flowgraph, (beam, port))
    run(flowgraph)
    status = beam.status(1)
    assert [status[key] for key in values] == [20, 40, 8, 2e6]


@pytest.mark.parametrize(
    ("name", "values", "inputs", "outputs"),
    [
        (
            "adaptive_beamformer",
            {"look": "[-28, 20]", "vector": "True"},
            "in control",
            "out0 out1 w0 w1 status weights",
        ),
        (
            "adaptive_beamformer",
            {"wanted": "strongest", "sources": "2", "vector": "True"},
            "in control",
            "out0 out1 w0 w1 status weights",
        ),
        ("adaptive_beamformer", {}, "in0 in1 in2 in3 control", "out w status weights"),
        ("adaptive_beamformer", {"vector": "True"}, "in control", "out w status weights"),
        ("weight_update", {"mode": "live"}, "R control", "status weights"),
        ("beamformer", {}, "in w", "out w"),
        ("beamformer", {"mode": "live"}, "in weights", "out w"),
        ("array_source", {"vector": "True"}, "", "out ref truth"),
        ("true_sinr_sink", {}, "in truth", "sinr optimal input"),
        ("true_sinr_sink", {"from_status": "True"}, "in truth status", "sinr optimal input"),
    ],
)
def test_ports_follow_the_parameters(platform, name, values, inputs, outputs):
    block = dialog(platform, name, **values)
    assert [port.name for port in block.active_sinks] == inputs.split()
    assert [port.name for port in block.active_sources] == outputs.split()


def generated(platform, canvas, folder):
    for key, value in {"id": "made", "generate_options": "no_gui"}.items():
        canvas.options_block.params[key].set_value(value)
    canvas.rewrite()
    canvas.validate()
    assert canvas.get_error_messages() == []
    generator = platform.Generator(canvas, str(folder))
    generator.write()
    return runpy.run_path(generator.file_path)["made"]()


@pytest.mark.parametrize("mode", ["live", "offline"])
def test_max_output_buffer_limits_how_far_the_beam_runs_ahead(platform, tmp_path, mode):
    canvas = platform.make_flow_graph()
    source = place(canvas, "pmpssm_array_source", "source", sample_rate="0", vector="True")
    beam = place(
        canvas, "pmpssm_adaptive_beamformer", "beam", mode=mode, vector="True", maxoutbuf="8192"
    )
    sink = place(canvas, "blocks_null_sink", "sink")
    canvas.connect(source.sources[0], beam.sinks[0])
    canvas.connect(beam.sources[0], sink.sinks[0])
    flowgraph, reader = generated(platform, canvas, tmp_path), IdleReader()
    flowgraph.connect(flowgraph.beam, reader)
    with running(flowgraph):
        wait_until(lambda: reader.looks > 100)
    assert 0 < reader.most <= 8192


class IdleReader(gr.basic_block):
    """Notes how many samples wait for it, and now and then takes one."""

    def __init__(self):
        super().__init__("idle_reader", [np.complex64], None)
        self.looks = self.most = 0

    def general_work(self, inputs, _):
        self.looks, self.most = self.looks + 1, max(self.most, len(inputs[0]))
        time.sleep(0.005)
        self.consume(0, 1)
        return 0


def test_variables_drive_a_generated_flowgraph(platform, tmp_path):
    canvas = platform.make_flow_graph()
    for name, value in {"aim": "0", "jammer": "30", "chosen": "'pmp-ssm'"}.items():
        place(canvas, "variable", name, value=value)
    place(canvas, "variable", "duty", value="0")  # has the name of its keyword
    scene = {"look": "aim", "interferer_angles": "jammer", "duty": "duty", "sample_rate": "1e5"}
    source = place(canvas, "pmpssm_array_source", "source", **scene)
    place(canvas, "variable", "carrier", value="1e8")
    array = {"units": "metres", "spacing": "0.5", "frequency": "carrier"}
    beam = place(canvas, "pmpssm_adaptive_beamformer", "beam", look="aim", method="chosen", **array)
    sink = place(canvas, "blocks_null_sink", "sink")
    for port in range(4):
        canvas.connect(source.sources[port], beam.sinks[port])
    canvas.connect(beam.sources[0], sink.sinks[0])

    def sees_the_new_scene():
        status = flowgraph.beam.status()
        angles = [status["signal_angle"] or 0, *status["interferer_angles"]]
        return len(angles) == 2 and np.allclose(angles, [-20, 40], atol=1)

    with running(generated(platform, canvas, tmp_path)) as flowgraph:
        flowgraph.set_aim(-20)
        flowgraph.set_jammer(40)
        flowgraph.set_duty(1)
        flowgraph.set_carrier(299_792_458)
        flowgraph.set_chosen("pmp-ssm-cal")
        wait_until(sees_the_new_scene)
    assert flowgraph.beam.status()["method"] == "pmp-ssm-cal"
