import numpy as np
import pytest
from numpy.testing import assert_allclose

from pmpssm import Array
from pmpssm.methods.directions import nearest_waves
from pmpssm.methods.posing import pose
from pmpssm.methods.selfcal.choice import choose_signal


def picked(problem, vectors):
    """The signal's index, and each vector's angle, elevation and likeness to a plane wave."""
    problem = problem.levelled()
    angles, elevations, likeness = nearest_waves(problem, vectors)
    steering, snrs = np.exp(1j * np.angle(vectors)), np.full(len(angles), 100.0)
    return choose_signal(problem, steering, angles, elevations, snrs), angles, elevations, likeness


def test_vectors_at_any_scale_are_placed_and_the_one_in_the_sector_is_picked():
    array = Array.uca(5, 0.4)
    vectors = array.steering([40, 45, 200], [0, 55, 35]) * (1e-6, 3j, -1e4)
    index, angles, elevations, likeness = picked(pose(array, 40, 15, 1024, elevation=50), vectors)
    assert index == 1
    assert_allclose(angles, [40, 45, 200], atol=3)
    assert_allclose(elevations, [0, 55, 35], atol=3)
    assert likeness.min() > 0.99


def test_a_line_picks_by_the_angle_to_its_axis():
    array = Array.ula(8)
    vectors = array.steering([60, 60, -20], [0, 60, 0])
    index, angles, *_ = picked(pose(array, 60, 5, 1024, elevation=60), vectors)
    assert index == 1
    assert angles[1] == pytest.approx(25.66, abs=0.5)  # asin(sin 60 cos 60)


@pytest.mark.parametrize("angles", [[-40], [-40, 45]])
def test_nothing_is_picked_from_outside_the_sector(angles):
    array = Array.ula(6)
    assert picked(pose(array, 10, 5, 1024), array.steering(angles))[0] is None
