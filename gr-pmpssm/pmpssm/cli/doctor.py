"""`pmpssm doctor`: finds the usual faults of an install, and prints the remedy for each.

It must run where NumPy or this package does not import. So it uses the standard library alone,
also runs as a plain script, and tries every import in a process of its own.
"""

from __future__ import annotations

import argparse
import importlib.util
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

PACKAGES_FOLDER = Path(__file__).resolve().parents[2]
OPTIONAL_PACKAGES = {
    "sigmf": "SigMF recordings",
    "soundfile": "WAV recordings",
    "h5py": "HDF5 recordings",
    "matplotlib": "pictures",
    "tqdm": "progress bars",
    "joblib": "pmpssm study",
    "threadpoolctl": "the blocks' full speed",
    "pyfftw": "full speed in bands",
    "pyqtgraph": "the beam display",
    "cvxpy": "the reference solver",
    "distributed": "a study on a Dask cluster",
}
# How a library that was compiled for NumPy 1 fails under NumPy 2, and the other way round.
NUMPY_MISMATCH = re.compile(
    r"compiled using NumPy 1|_ARRAY_API|numpy\._?core\.multiarray|binary incompatibility"
    r"|compiled against (ABI|API) version|from 'numpy'|module 'numpy' has no"
)
HELD_VERSIONS = """
import contextlib
for name in ("numpy", "scipy"):
    with contextlib.suppress(Exception):
        print(f"{name}=={__import__(name).__version__}")
"""
USES_REFERENCE_BLAS = "import numpy; print('/blas/libblas.so' in open('/proc/self/maps').read())"
MAKES_A_PLOT = """
from PyQt5 import QtWidgets
from gnuradio import qtgui
application = QtWidgets.QApplication(["doctor", "-platform", "offscreen"])
qtgui.time_sink_c(16, 1, "", 1, None)
"""
GRC_SEARCH_PATH = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
settings = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
taken = inspect.signature(Config).parameters  # older ones take no prefix
config = Config(**{name: settings[name] for name in settings if name in taken})
print(*config.block_paths, sep="\\n")
"""


class Finding(NamedTuple):
    """`verdict` is "ok", "note" or "FAULT"."""

    verdict: str
    text: str
    remedy: str = ""


class Answer(NamedTuple):
    """What a piece of code printed, or its error text where it failed."""

    ok: bool
    text: str

    @property
    def last_line(self) -> str:
        return self.text.rpartition("\n")[2]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 where a fault was found. Nothing is changed."


def run(args: argparse.Namespace) -> int:
    faults = 0
    for finding in _findings():
        print(f"{finding.verdict:<6}{finding.text}", flush=True)
        if finding.remedy:
            print(f"      remedy: {finding.remedy}")
        faults += finding.verdict == "FAULT"
    print(f"Faults found: {faults}." if faults else "No fault found.")
    return 1 if faults else 0


def _findings() -> Iterator[Finding]:
    yield Finding("ok", f"Python {sys.version.split()[0]} at {sys.executable}")
    yield Finding("ok", f"pmpssm in {PACKAGES_FOLDER}")
    grc_python = _python_of_grc()
    yield (library := _check_library(sys.executable))
    gnuradio = _check_gnuradio(grc_python)
    if gnuradio.remedy != library.remedy or not gnuradio.remedy:
        yield gnuradio
    if library.verdict != "ok":
        return  # all else would fail for the same reason
    if grc_python and gnuradio.verdict == "ok":
        yield from _check_grc(grc_python)
    if _ask(sys.executable, USES_REFERENCE_BLAS).last_line == "True":
        yield Finding(
            "note",
            "NumPy uses Debian's reference BLAS, on which the blocks are slow",
            "sudo apt install libopenblas0-pthread",
        )
    yield from _check_optional_packages()


def _check_library(python: str) -> Finding:
    answer = _ask(
        python,
        "import numpy, scipy.linalg, scipy.optimize\n"
        "print('NumPy', numpy.__version__, 'and SciPy', scipy.__version__)",
    )
    if answer.ok:
        return Finding("ok", answer.last_line)
    return _numpy_mismatch(python, "SciPy", answer) or Finding(
        "FAULT",
        f"NumPy and SciPy do not import in {python} ({answer.last_line})",
        _install_command("scipy", python),
    )


def _check_gnuradio(grc_python: str | None) -> Finding:
    code = "from gnuradio import gr, blocks; print(gr.version())"
    answer = _ask(sys.executable, code)
    if answer.ok and re.match(r"v?3\.[789]\.", answer.last_line):
        return Finding(
            "FAULT", f"GNU Radio {answer.last_line} is too old", "install 3.10, as conda-forge has"
        )
    if answer.ok:
        return Finding("ok", f"GNU Radio {answer.last_line}")
    if mismatch := _numpy_mismatch(sys.executable, "GNU Radio", answer):
        return mismatch
    if grc_python and _ask(grc_python, code).ok:
        return Finding(
            "FAULT",
            f"wrong Python: GNU Radio imports in {grc_python}, but not in {sys.executable}; "
            "only the blocks need it",
            f"install again, into a venv from: {grc_python} -m venv --system-site-packages FOLDER",
        )
    return Finding(
        "FAULT",
        f"GNU Radio does not import ({answer.last_line}); only the blocks need it",
        "sudo apt install gnuradio, or activate a conda environment that has it",
    )


def _check_grc(python: str) -> Iterator[Finding]:
    """GNU Radio Companion has a Python of its own, and a search path for block definitions."""
    search_path = _ask(python, GRC_SEARCH_PATH)
    if not search_path.ok:
        yield _numpy_mismatch(python, "GNU Radio Companion", search_path) or Finding(
            "FAULT",
            f"GNU Radio Companion does not start in {python} ({search_path.last_line})",
            "install GNU Radio again",
        )
        return
    yield _check_module(python)
    if _is_from_conda(python) and "construct a QApplication" in _ask(python, MAKES_A_PLOT).text:
        yield Finding(
            "note",
            "GNU Radio's own QT GUI sinks abort, since qwt was built for another Qt",
            'conda install -c conda-forge "qwt=6.3.0=*_0"',
        )
    folders = {Path(line).resolve() for line in search_path.text.splitlines()}
    yield _check_definitions(sorted(filter(_holds_definitions, folders)))


def _check_module(python: str) -> Finding:
    answer = _ask(python, "from gnuradio import pmpssm; print(pmpssm.__file__)")
    remedy = _export("PYTHONPATH", PACKAGES_FOLDER)
    who = f"GNU Radio Companion's Python, {python},"
    if answer.ok and answer.last_line != "None":  # None: an empty folder that an uninstall left
        folder = Path(answer.last_line).resolve().parents[2]
        if folder == PACKAGES_FOLDER:
            return Finding("ok", f"{who} imports the blocks")
        return Finding(
            "FAULT", f"{who} imports another copy, in {folder}", f"uninstall it, or {remedy}"
        )
    if (library := _check_library(python)).verdict != "ok":
        return library
    if answer.ok or "'pmpssm'" in answer.last_line:
        return Finding("FAULT", f"the module is off the path: {who} does not find it", remedy)
    return Finding("FAULT", f"{who} fails on the blocks ({answer.last_line})", "install again")


def _check_definitions(found: list[Path]) -> Finding:
    if len(found) == 1:
        return Finding("ok", f"GNU Radio Companion finds the blocks in {found[0]}")
    if found:
        return Finding(
            "note",
            f"GNU Radio Companion finds the blocks twice or more: in {', '.join(map(str, found))}",
            "uninstall all but one",
        )
    places = [PACKAGES_FOLDER.parent / "grc"]
    for prefix in (*PACKAGES_FOLDER.parents[:3], Path(sysconfig.get_path("data"))):
        places.append(prefix / "share/gnuradio/grc/blocks")
    ours = next(filter(_holds_definitions, places), None)
    return Finding(
        "FAULT",
        "the blocks are off the path: GNU Radio Companion does not find their definitions",
        _export("GRC_BLOCKS_PATH", ours) if ours else "they are not installed; install again",
    )


def _check_optional_packages() -> Iterator[Finding]:
    own_path = f"sys.path[:] = {sys.path!r}"  # with the prefix that the launcher has added
    for name, feature in OPTIONAL_PACKAGES.items():
        if importlib.util.find_spec(name) is None:
            trouble = "is missing"
        elif not (answer := _ask(sys.executable, f"{own_path}\nimport {name}")).ok:
            trouble = f"does not import ({answer.last_line})"
        else:
            continue
        remedy = _install_command(name, sys.executable)
        yield Finding("note", f"{name} {trouble}; it is only for {feature}", remedy)


def _numpy_mismatch(python: str, victim: str, failure: Answer) -> Finding | None:
    if not NUMPY_MISMATCH.search(failure.text):
        return None
    numpy = _ask(python, "import numpy; print(numpy.__version__, 'in', numpy.__path__[0])")
    remedy = f"remove pip's copies, to uncover the system's: {python} -m pip uninstall numpy scipy"
    if _is_from_conda(python):
        remedy += "; then conda install -c conda-forge --force-reinstall numpy scipy"
    return Finding(
        "FAULT", f"NumPy mismatch: {victim} was not built for NumPy {numpy.last_line}", remedy
    )


def _install_command(package: str, python: str) -> str:
    """How to install `package` while NumPy and SciPy stay at the versions GNU Radio came with."""
    held = _ask(python, HELD_VERSIONS).text.split()
    pip = shlex.join(["-m", "pip", "install", "--upgrade", package, *held])
    if not (python.startswith("/usr/bin/") and shutil.which("apt-get")):
        return f"{shlex.quote(python)} {pip}"
    if package == "sigmf":
        return "sudo apt install python3-pip python3-jsonschema; then install again with CMake"
    # Debian has no cvxpy. Its pyfftw would share GNU Radio's planner, which is not thread-safe.
    if package not in ("cvxpy", "pyfftw"):
        return f"sudo apt install python3-{package}"
    return (
        f"{python} -m venv --system-site-packages venv && venv/bin/python {pip}; "
        "then work in venv/bin/python"
    )


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"


def _is_from_conda(python: str) -> bool:
    return any((folder / "conda-meta").is_dir() for folder in Path(python).parents[:2])


def _holds_definitions(folder: Path) -> bool:
    return any(folder.glob("pmpssm_*.block.yml"))


def _python_of_grc() -> str | None:
    """The interpreter on grcc's first line. None without GNU Radio Companion."""
    grcc = shutil.which("grcc")
    if grcc is None:
        return None
    with open(grcc, errors="replace") as script:
        named = re.match(r"#! *(?:\S*/env +)?(\S*python\S*)", script.readline(1000))
    return (named and shutil.which(named[1])) or sys.executable


def _ask(python: str, code: str) -> Answer:
    # `python -c` would also import from the working folder, as no installed program does.
    code = f"import sys; sys.path[:] = filter(None, sys.path)\n{code}"
    try:
        done = subprocess.run(
            [python, "-c", code], capture_output=True, text=True, errors="replace", timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Answer(False, f"{python} did not answer: {type(error).__name__}")
    if done.returncode == 0:
        return Answer(True, done.stdout.strip())
    return Answer(False, done.stderr.strip() or f"exit status {done.returncode}")


if __name__ == "__main__":
    sys.exit(run(argparse.Namespace()))
