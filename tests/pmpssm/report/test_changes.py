import numpy as np
import pytest

from pmpssm.report.changes import Changes
from receivers import Receiver


@pytest.mark.parametrize("size", [2, 5, 16])
def test_only_the_windows_that_differ_are_told_however_the_samples_are_cut(size):
    receiver = Receiver(elements=size)
    samples = receiver.hear(200 * 1024, (-30, 40))[0]
    samples[50 * 1024 : 60 * 1024] += receiver.hear(10 * 1024, (20, 6))[0]
    samples[100 * 1024 : 101 * 1024] = np.nan
    changes = Changes(size, 1024, (-0.5, 0.5))
    told = [changes.add(each) for each in np.split(samples, [1, 700, 1024, 5000, 5001, 77_777])]
    assert np.flatnonzero(np.concatenate(told)).tolist() == [0, 50, 60, 100, 101]
