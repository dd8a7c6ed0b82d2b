"""`./run`. The package manager is a mock that only notes its calls."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from shell import ROOT, Shell

UNSET = {"PYTHON": "", "PMPSSM_VENV": ""}
TOOLS = ("bash", "cat", "cksum", "dirname", "env", "readlink", "sed")
FAKE_PYTHON = """case "$*" in
  *"-m venv"*) mkdir -p .venv/bin; cp "$0" .venv/bin/python ;;
  *"-m pip"*) echo "called pip $*" ;;
esac"""


@pytest.fixture
def bare_machine(tmp_path):
    """A copy of `run` on a PATH with a few tools, where no Python imports GNU Radio."""
    for name in ("run", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "bin").mkdir()
    for tool in TOOLS:
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    (tmp_path / "gnuradio.py").write_text("raise ImportError")
    return Shell(tmp_path, PATH=str(tmp_path / "bin"), PYTHONPATH=str(tmp_path), **UNSET)


def mock(shell, name, script):
    (shell.folder / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
    (shell.folder / "bin" / name).chmod(0o755)


def test_it_says_what_it_will_install_before_it_calls_apt(bare_machine):
    mock(bare_machine, "apt-get", 'echo "called apt-get $*"')
    mock(bare_machine, "dpkg-query", 'if [ "$3" = python3-scipy ]; then printf installed; fi')
    mock(bare_machine, "sudo", 'echo "called sudo"; exec "$@"')
    printed = bare_machine("./run", "demo", status=1)
    assert printed.startswith("run: installing from apt")
    (install,) = (line for line in printed.splitlines() if "called apt-get install" in line)
    assert " gnuradio " in install and "python3-scipy" not in install
    assert ("called sudo" in printed) == (os.geteuid() != 0)


@pytest.fixture
def machine_with_gnuradio(bare_machine):
    for tool in ("cp", "grep", "mkdir", "paste"):
        (bare_machine.folder / "bin" / tool).symlink_to(shutil.which(tool))
    mock(bare_machine, "python3", FAKE_PYTHON)
    return bare_machine


def test_only_development_brings_its_tools_and_the_decoders(machine_with_gnuradio):
    shell = machine_with_gnuradio
    mock(shell, "apt-get", 'echo "called apt-get $*"')
    mock(shell, "debconf-set-selections", "cat")
    mock(shell, "sudo", 'exec "$@"')
    printed = shell("./run", "demo")
    assert "--editable .\n" in printed and "apt-get" not in printed
    printed = shell("./run", "test")
    before, _, install = printed.partition("called apt-get install")
    assert "--editable .[dev]\n" in before and "auto-start boolean false" in before
    assert " direwolf dump1090-mutability rtl-433" in install
    assert shell("./run", "python", "-m", "ruff") == shell("./run", "demo") == ""


def test_a_folder_that_is_no_venv_is_not_emptied_for_one(machine_with_gnuradio):
    shell = machine_with_gnuradio
    assert "is no venv" in shell("./run", "demo", status=1, PMPSSM_VENV=shell.folder / "home")


def test_without_apt_it_says_what_to_install(bare_machine):
    assert "radioconda" in bare_machine("./run", "demo", status=1)
    assert not (bare_machine.folder / ".venv").exists()


def test_an_unknown_command_gets_the_usage_and_no_set_up(bare_machine):
    assert bare_machine("./run", "dmeo", status=2).startswith("usage:")


def test_a_second_call_sets_nothing_up_and_passes_arguments_untouched(tmp_path):
    if not Path(sys.prefix, "set-up").exists():
        pytest.skip("this checkout was not set up by ./run")
    code = "import os, sys; print(os.getcwd(), sys.argv[1:])"
    printed = Shell(tmp_path)(ROOT / "run", "python", "-c", code, "a b", "$HOME", PIP_NO_INDEX=1)
    assert printed == f"{tmp_path} ['a b', '$HOME']\n"
