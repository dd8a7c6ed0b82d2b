"""The pip installs, used from outside the checkout."""

import shutil
import sys
import zipfile

import numpy as np
import pytest
import sigmf

import installs
from installs import SYSTEM_PYTHON
from shell import ROOT, Shell

NUMPY_VERSION = "import numpy; print(numpy.__version__)"
OFFLINE_PIP = ("--quiet", "--no-index", "--no-build-isolation", "--no-deps")
STRAYS = (
    "examples/stray.py",
    "examples/stray.sigmf-data",
    "grc/stray.yml.orig",
    "gr-pmpssm/pmpssm/stray.npy",
    "gr-pmpssm/pmpssm/__pycache__/stray.pyc",
)


def copy_of_checkout(shell):
    clutter = shutil.ignore_patterns(".*", "build", "__pycache__")
    return shutil.copytree(ROOT, shell.folder / "repository", ignore=clutter)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    shell = Shell(tmp_path_factory.mktemp("wheel"))
    source = copy_of_checkout(shell)
    for name in STRAYS:
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).touch()
    shell(sys.executable, "-m", "pip", "wheel", *OFFLINE_PIP, source)
    (built,) = shell.folder.glob("*.whl")
    return built


def make_venv(shell, *options, python=SYSTEM_PYTHON):
    """The venv's folder, and a pip that installs into it."""
    prefix = shell.folder / "venv"
    shell(python, "-m", "venv", "--without-pip", *options, prefix)

    def pip(*words, **variables):
        target = ("--python", prefix / "bin/python")
        return shell(sys.executable, "-m", "pip", *target, *words, timeout=280, **variables)

    return prefix, pip


def git_url(shell):
    """A repository that holds the working tree, committed or not."""
    copy_of_checkout(shell)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for words in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        shell("git", "-C", "repository", *identity, *words)
    return f"git+file://{shell.folder}/repository"


def test_a_wheel_holds_every_module_and_nothing_that_was_left_in_the_checkout(wheel):
    names, packages = zipfile.ZipFile(wheel).namelist(), ROOT / "gr-pmpssm"
    assert not [name for name in names if "stray" in name]
    assert {str(path.relative_to(packages)) for path in packages.rglob("*.py")} <= set(names)


def test_a_wheel_brings_blocks_definitions_examples_and_the_command(wheel, tmp_path):
    shell = Shell(tmp_path)
    prefix, pip = make_venv(shell, "--system-site-packages")
    pip("install", *OFFLINE_PIP, wheel)
    installs.assert_all_files_installed(prefix)
    installs.assert_blocks_work(shell, prefix / "bin/python", prefix)
    (packages,) = prefix.glob("lib/*/site-packages")
    (metadata,) = packages.glob("gr_pmpssm-*/METADATA")
    assert (ROOT / "README.md").read_text() in metadata.read_text()
    (packages / "sigmf").symlink_to(sigmf.__path__[0])  # without a network, pip brings none
    installs.assert_readme_works(shell, prefix / "bin/python", prefix)
    paths = installs.remedied_paths(shell, prefix)
    assert "No fault found" in shell(prefix / "bin/pmpssm", "doctor", **paths)
    installs.assert_example_works(shell, prefix / "bin/python", prefix, **paths)


@pytest.mark.network
@pytest.mark.timeout(300)
def test_a_git_url_installs_and_leaves_numpy_alone(tmp_path):
    shell = Shell(tmp_path)
    prefix, pip = make_venv(shell, "--system-site-packages")
    pip("install", git_url(shell))
    assert shell(prefix / "bin/python", "-c", NUMPY_VERSION).strip() == np.__version__
    installs.assert_all_files_installed(prefix)
    installs.assert_blocks_work(shell, prefix / "bin/python", prefix)
    installs.assert_readme_works(shell, prefix / "bin/python", prefix)


@pytest.mark.network
@pytest.mark.timeout(300)
@pytest.mark.parametrize("numpy", ["1.24", "2"])
def test_the_file_commands_work_without_gnuradio(numpy, wheel, tmp_path):
    if numpy == "1.24" and sys.version_info >= (3, 12):
        pytest.skip("NumPy 1.24 ends at Python 3.11")
    shell = Shell(tmp_path, PYTHONDONTWRITEBYTECODE="")  # compiles only what is used, and once
    prefix, pip = make_venv(shell)
    pip("install", "--no-compile", f"numpy=={numpy}.*", "scipy")
    pip("install", "--no-compile", wheel)  # must leave that NumPy alone
    python, command = prefix / "bin/python", prefix / "bin/pmpssm"
    assert shell(python, "-c", NUMPY_VERSION).startswith(f"{numpy}.")
    shell(python, "-c", "from gnuradio import gr", status=1)

    installs.assert_wav_and_hdf5_work(shell, prefix)
    installs.write_sigmf_input(tmp_path)
    shell(command, "scan", "in.sigmf-meta", "--spacing", "0.5", "-o", "scan.png")
    assert (tmp_path / "scan.png").read_bytes().startswith(b"\x89PNG")
    assert "wrong Python" in shell(command, "doctor", status=1)
