"""Weights in bands that are smooth over frequency."""

import numpy as np
import pytest
from benchmarks.scenes import CEILING_DB, circle

from radio import MODES, Radio, Sender

LONG = 1 << 16
seeds = pytest.mark.parametrize("seed", range(3))


def under_a_long_echo(seed):
    jammer = Sender(-35, 45, width=1, echoes=[(55, 0.5j, 7)])
    return Radio(2, Sender(12, 15, "qpsk", 0.7), jammer, length=2 * LONG, seed=seed)


@seeds
def test_a_first_window_beats_what_its_snapshots_allow_each_band_alone(seed):
    jammers = [Sender(angle, 35, width=1, echoes=[(angle - 15, 0.5, 3)]) for angle in (-30, 60)]
    radio = Radio(4, Sender(12, 25, width=1), *jammers, length=8192, seed=seed)
    # Reed, Mallett and Brennan: K snapshots that hold the signal leave an SINR of K / n.
    bound_db = 10 * np.log10(32 / len(jammers))
    assert radio.sinr_db(radio.beam(bands=256), start=0, stop=7680) > bound_db + 9


@seeds
@pytest.mark.parametrize("mode", MODES)
def test_a_null_follows_an_echo_within_each_band(seed, mode):
    radio = under_a_long_echo(seed)
    assert radio.loss_db(radio.beam(mode=mode)) < -2  # against the best flat weights


def test_held_weights_keep_their_slopes():
    radio = under_a_long_echo(0)
    assert radio.loss_db(radio.beam(changes={LONG: {"hold": True}}), start=LONG + 8192) < -2


@seeds
def test_more_stations_than_a_short_filter_can_null_keep_the_weights_of_their_bands(seed):
    centres, angles = np.linspace(-0.35, 0.35, 18), (-60, 50, -35, 70, -20, 40) * 3
    others = [Sender(a, 40, width=0.02, centre=c) for a, c in zip(angles, centres, strict=True)]
    radio = Radio(3, Sender(12, 15, "qpsk"), *others, length=2 * LONG, seed=seed)
    assert radio.loss_db(radio.beam(bands=256), ceiling_db=CEILING_DB) < 1.5


@seeds
def test_a_sender_that_is_buried_in_the_jammers_echoes_gets_bands(seed):
    jammers = (
        Sender(190, 30, width=0.5),
        Sender(-30, 40, "fm", echoes=[(100, 0.4, 2), (250, 0.3j, 3)]),
        Sender(150, 20, "qpsk", 0.7, echoes=[(60, 0.4j, 1.5)]),
    )
    radio = Radio(circle(5, 0.35), Sender(12, 8, width=0.4), *jammers, length=LONG, seed=seed)
    assert radio.loss_db(radio.beam()) < 2


@pytest.mark.parametrize("period", [2048, 4096])
def test_samples_that_are_played_in_a_loop_keep_one_band(period):
    radio = Radio(6, Sender(12, 10, width=1), Sender(-35, 30, width=1), length=period)
    radio.beam(samples=np.tile(radio.samples, LONG // period))
    assert radio.status()["bands"] == 1
