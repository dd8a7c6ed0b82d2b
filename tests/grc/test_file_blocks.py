"""The dialogs of the calibration block and the recording source."""

# ruff: noqa: F811  (the fixture `platform` is imported)

import inspect

import numpy as np
import pytest
from gnuradio import pmpssm

from grc.test_definitions import (  # noqa: F401
    assert_named_in_a_sentence,
    build,
    dialog,
    errors,
    platform,
    shown,
)
from recording_forms import encoded, exact_samples


@pytest.mark.parametrize("name", ["calibration", "recording_source"])
def test_is_valid_with_its_defaults_and_has_every_parameter(platform, name):
    block = dialog(platform, name)
    assert errors(block) == []
    assert block.category == ["PMP-SSM"]
    assert inspect.signature(getattr(pmpssm, name)).parameters.keys() <= block.params.keys()


def test_the_array_shows_only_for_an_emitter(platform):
    plain = dialog(platform, "calibration")
    emitter = dialog(platform, "calibration", reference="emitter", geometry="uca", angle="200")
    assert {*shown(plain)} ^ {*shown(emitter)} == {"angle", "geometry", "units", "radius"}
    assert errors(emitter) == []
    assert not build(plain).status()["ok"] and not build(emitter).status()["ok"]
    assert "set_angle" not in str(plain.get_callbacks())
    assert "self.block.set_angle(200)" in emitter.get_callbacks()


def test_a_calibration_follows_its_frequency(platform):
    block = dialog(platform, "calibration", reference="emitter", units="metres", frequency="4e8")
    assert "self.block.set_frequency(4e8)" in block.get_callbacks()
    assert callable(build(block).set_frequency)


def test_a_calibration_file_reaches_the_block(platform, tmp_path):
    (tmp_path / "antennas.cfg").write_text("1 0\n2 0.5\n1 0\n1 0\n")
    block = build(dialog(platform, "calibration", load_path=str(tmp_path / "antennas.cfg")))
    assert np.radians(block.status()["phase_deg"]) == pytest.approx([0, 0.5, 0, 0])


def test_a_hidden_datatype_does_not_reach_the_block(platform, tmp_path):
    samples = exact_samples(100, 4)
    (tmp_path / "take.bin").write_bytes(encoded(samples, "ci16"))
    np.save(tmp_path / "take.npy", samples)
    for name, is_raw in (("take.bin", True), ("take.npy", False)):
        block = dialog(platform, "recording_source", path=str(tmp_path / name), datatype="ci16")
        assert ("datatype" in shown(block)) == is_raw and "variable" not in shown(block)
        assert build(block).num_elements() == 4


def test_a_matrix_name_and_axes_reach_the_block(platform, tmp_path):
    np.savez(tmp_path / "take.npz", iq=np.ones((3, 4, 4), complex), other=np.ones((2, 9), complex))
    values = {"variable": "iq", "axes": "frames,channels,samples", "datatype": "ci16"}
    block = dialog(platform, "recording_source", path=str(tmp_path / "take.npz"), **values)
    assert {*shown(block)} & {*values} == {"variable", "axes"}
    assert build(block).num_elements() == 4


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("calibration", {"num_elements": "1"}),
        ("calibration", {"snapshots": "8"}),
        ("calibration", {"settle": "-1"}),
        ("calibration", {"reference": "emitter", "angle": "120"}),
        ("calibration", {"reference": "emitter", "spacing": "0"}),
        ("recording_source", {"num_elements": "65"}),
        ("recording_source", {"start": "-1"}),
        ("recording_source", {"sample_rate": "-1"}),
    ],
    ids=str,
)
def test_the_dialog_flags_a_wrong_value(platform, name, values):
    assert_named_in_a_sentence(dialog(platform, name, **values))
