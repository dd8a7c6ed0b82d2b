"""Files that release c4df59a wrote keep their meaning. Never write them anew.

The flowgraphs were saved by GNU Radio Companion 3.10.5, and NAME.py.txt is what it made of each.
"""

import ast
import csv
import inspect
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pmpssm

from receivers import Receiver, measured_sinr_db
from shell import CHECKOUT_PATHS, Shell

HERE = Path(__file__).parent
FLOWGRAPHS = ["headless", "windowed"]
# The channels of the receiver that calibration.json was learnt on.
RESPONSE = np.array([1, 0.8, 1.25, 1]) * np.exp(1j * np.array([0, 2, -1, 3]))


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    """In a folder with the stored files, and the flowgraphs compiled by today's definitions."""
    made = Shell(tmp_path_factory.mktemp("released"), **CHECKOUT_PATHS)
    shutil.copytree(HERE, made.folder, dirs_exist_ok=True)
    made("grcc", *(f"{name}.grc" for name in FLOWGRAPHS))
    return made


def one_for_all(value):
    """GRC makes a list of a single value that stands for every interferer, and of none."""
    if value == []:
        return ()
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def meaning(program):
    """Every argument of each of our blocks, defaults included; and the calls made on `self`."""
    arguments, calls = {}, set()
    for node in ast.walk(ast.parse(program.read_text())):
        if not isinstance(node, ast.Call):
            continue
        function = ast.unparse(node.func)
        if function.startswith("self."):
            calls.add(ast.unparse(node))
        elif function.startswith("pmpssm."):
            name = function.removeprefix("pmpssm.")
            given = {each.arg: eval(ast.unparse(each.value), {"aim": 7}) for each in node.keywords}
            bound = inspect.signature(getattr(pmpssm, name)).bind(**given)
            bound.apply_defaults()
            arguments[name] = {key: one_for_all(value) for key, value in bound.arguments.items()}
    return arguments, calls


@pytest.mark.parametrize("name", FLOWGRAPHS)
def test_a_flowgraph_compiles_to_the_same_blocks_wires_and_callbacks(shell, name):
    arguments, calls = meaning(shell.folder / f"{name}.py")
    released_arguments, released_calls = meaning(HERE / f"{name}.py.txt")
    assert len(arguments) == 6 and arguments == released_arguments
    ours = {call for call in released_calls if "connect" in call or ".set_" in call}
    assert len(ours) > 8 and ours <= calls


@pytest.mark.parametrize("program", ["headless.py", "headless.py.txt"])
def test_a_headless_flowgraph_nulls_a_jammer_behind_the_stored_calibration(shell, program):
    receiver = Receiver(elements=4)
    receiver.response = RESPONSE
    samples, sent = receiver.hear(8192, (12, 10), (-30, 30))
    samples.tofile(shell.folder / "take.cf32")
    (shell.folder / "positions.txt").write_text("0 0\n1 0\n2 0\n3 0\n")
    shell(sys.executable, program)
    for name in ("one_block.cf32", "three_blocks.cf32"):
        beam = np.fromfile(shell.folder / name, np.complex64)
        (shell.folder / name).unlink()
        assert measured_sinr_db(beam, sent) > 14  # four elements allow 15.8 dB


def test_the_study_in_a_stored_table_gives_the_same_columns_and_figures(shell):
    options = "--methods pmp-ssm,mvdr --sweep snr-db=0,20 --runs 5 --workers 1 -o again.png"
    shell(sys.executable, "-m", "pmpssm", "study", *options.split())
    stored, again = (
        list(csv.DictReader((shell.folder / name).read_text().splitlines()))
        for name in ("study.csv", "again.csv")
    )
    for before, now in zip(stored, again, strict=True):
        assert list(now)[: len(before)] == list(before)
        for column, text in before.items():
            assert now[column] == text or float(now[column]) == pytest.approx(float(text), abs=0.01)
