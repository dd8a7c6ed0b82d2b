"""Direwolf reads the beam."""

import shutil

import pytest
from benchmarks.decoders import JOBS, OURS, PLAIN, REFERENCE, TARGETS, Row, decoded


@pytest.mark.skipif(
    not shutil.which("atest") and not shutil.which("apt-get"),
    reason="Direwolf is missing, and there is no apt to install it from",
)
def test_stations_that_take_turns_are_decoded_with_and_without_a_jammer():
    assert shutil.which("atest"), "Direwolf is missing; ./run test installs it"
    job = JOBS["Direwolf"]._replace(messages=12)
    counts = {row: len(messages) for row, messages in decoded(job, seed=0).items()}

    assert job.messages / 2 <= counts[REFERENCE] < job.messages  # some are too weak for one antenna
    assert counts[Row(PLAIN, True)] < counts[REFERENCE] / 2
    for row in Row(OURS, False), Row(OURS, True):
        assert counts[row] >= TARGETS[row] * counts[REFERENCE], counts
