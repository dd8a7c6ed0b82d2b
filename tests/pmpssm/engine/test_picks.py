"""Whether two sources are ever on together."""

import numpy as np
import pytest
from benchmarks.scenes import waveform

from pmpssm.engine.picks import simultaneity

LENGTH = 1 << 14


def blended(sources, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)) * np.exp(0.7j)
    units = sources / np.sqrt(np.mean(np.abs(sources) ** 2, axis=1, keepdims=True))
    return np.array([[cos, sin], [-sin.conjugate(), cos]]) @ units


@pytest.mark.parametrize("degrees", [0, 20, 45])
@pytest.mark.parametrize("kind", ["noise", "qpsk", "fm"])
def test_turns_are_told_from_independent_senders_in_any_blend(kind, degrees):
    rng = np.random.default_rng(0)
    sources = np.array([waveform(kind, rng, LENGTH) for _ in range(2)])
    is_first = np.arange(LENGTH) < LENGTH // 5
    assert simultaneity(*blended(sources, degrees)) == pytest.approx(1, abs=0.1)
    assert simultaneity(*blended(sources * (is_first, ~is_first), degrees)) < 1e-6
    assert simultaneity(*blended(sources * (is_first, is_first | True), degrees)) > 0.8
