import json
from typing import NamedTuple

import numpy as np
import pytest

from pmpssm.cli import main


class Outcome(NamedTuple):
    output: str
    messages: list[str]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `pmpssm WORDS` in the test's folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, *paths, status=0):
        name, *options = line.split()
        try:
            found = main([name, *map(str, paths), *options])
        except SystemExit as stop:
            found = stop.code
        output, errors = capsys.readouterr()
        assert found == status, errors
        return Outcome(output, errors.splitlines())

    return run


@pytest.fixture
def beamform(command):
    """The output and the JSON report for these samples."""

    def run(samples, options):
        np.save("take.npy", samples)
        report = json.loads(command(f"beamform take.npy -o out.cf32 --json {options}").output)
        return np.fromfile("out.cf32", np.complex64), report

    return run


@pytest.fixture
def refused(command, tmp_path):
    """The one line with which a command refuses, having changed no file."""

    def contents():
        return {each: each.is_file() and each.read_bytes() for each in tmp_path.rglob("*")}

    def run(line, *paths, status=1):
        before = contents()
        output, [message] = command(line, *paths, status=status)
        assert not output and contents() == before
        assert message.startswith("pmpssm: error: ") and "; " in message  # cause; remedy
        return message

    return run
