"""What every example must have, and the results of those without a window."""

import re
import sys

import matplotlib.image
import numpy as np
import pytest
import yaml

from shell import CHECKOUT_PATHS, ROOT, Shell

EXAMPLES = sorted(ROOT.glob("examples/*.grc"))
# 10 dB under two jammers of 30 dB and the noise; and the gain of ten elements, less a little.
INPUT_DB, OPTIMAL_DB = 10 - 10 * np.log10(2001), 19.7


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_it_compiles_has_a_note_and_is_in_the_manual(path, compiled):
    compile((compiled.folder / f"{path.stem}.py").read_text(), path.stem, "exec")
    (note,) = (each for each in yaml.safe_load(path.read_text())["blocks"] if each["id"] == "note")
    assert note["parameters"]["comment"]
    assert path.name in (ROOT / "docs/examples.md").read_text()
    assert "init_before_blocks" not in path.read_text()  # GNU Radio 3.10.1 would skip the snippet


def test_the_usrp_feeds_four_channels_through_the_calibration(compiled):
    program = (compiled.folder / "usrp.py").read_text()  # never run: it would look for a radio
    assert "self.source = uhd.usrp_source(" in program
    for port in range(4):
        assert f"(self.source, {port}), (self.calibration, {port})" in program
        assert f"(self.calibration, {port}), (self.beamformer, {port})" in program


@pytest.mark.parametrize("position_error", [0, 0.05])
def test_in_the_papers_scene_only_the_published_method_needs_a_true_array(compiled, position_error):
    printed = compiled(sys.executable, "paper_scene.py", "--position-error", position_error)
    sinrs = {name: float(db) for name, db in re.findall(r"(.*?) +SINR +(\S+) dB", printed)}
    assert (sinrs["input"], sinrs["optimal"]) == pytest.approx((INPUT_DB, OPTIMAL_DB), abs=0.3)
    assert 0 <= sinrs["optimal"] - sinrs["pmp-ssm-cal"] < 0.5
    loss = sinrs["optimal"] - sinrs["pmp-ssm"]
    assert loss > 3 if position_error else 0 <= loss < 0.5
    for method in ("pmp-ssm", "pmp-ssm-cal"):
        assert sinrs[f"{method}, measured"] == pytest.approx(sinrs[method], abs=0.3)


@pytest.mark.parametrize("inr_db", [40, -30])
def test_packets_get_past_a_jammer_only_through_the_beamformer(compiled, inr_db):
    printed = compiled(sys.executable, "packets.py", "--inr-db", inr_db)
    antenna, beam = map(int, re.findall(r"(\d+) of 60 packets", printed))
    assert beam >= 57 and "Greenhouse" in printed
    assert antenna == 0 if inr_db > 0 else antenna >= 57


def test_the_demo_prints_its_figures_and_saves_a_picture(tmp_path):
    printed = Shell(tmp_path, **CHECKOUT_PATHS)(sys.executable, ROOT / "examples/demo.py")
    rows = re.findall(r"^  ([\w-]+).* (\S+) dB +(\S+) dB$", printed, re.MULTILINE)
    assert [row[0] for row in rows][1:3] == ["pmp-ssm", "pmp-ssm-cal"]
    antenna, paper, default, optimum = np.array([row[1:] for row in rows], float)
    assert np.allclose([antenna, optimum], [[INPUT_DB], [OPTIMAL_DB]], atol=0.3)
    assert (optimum - default < 0.5).all()
    assert optimum[0] - paper[0] < 0.5 and optimum[1] - paper[1] > 3
    antenna, plain, ours = map(int, re.findall(r"(\d+) of 72 messages", printed))
    assert 0 < antenna < plain < 0.9 * 72 < ours
    top, bottom = np.array_split(matplotlib.image.imread(tmp_path / "demo.png"), 2)
    for panel in np.array_split(top[..., 2] - top[..., 0] > 0.3, 3, axis=1):
        assert panel.sum() > 100  # a blue curve in each
    is_loud = (bottom[..., 0] > 0.9) & (bottom[..., 2] < 0.8)
    before, _, after = np.array_split(is_loud[:, :1000], 3, axis=1)
    assert before.mean() > 0.15 and after.mean() < before.mean() / 4


def test_the_demo_refuses_a_picture_that_it_cannot_write_before_it_runs(tmp_path):
    shell = Shell(tmp_path, **CHECKOUT_PATHS)
    printed = shell(sys.executable, ROOT / "examples/demo.py", "-o", "no/demo.png", status=1)
    assert printed.startswith("demo: the folder of no/demo.png does not exist")
