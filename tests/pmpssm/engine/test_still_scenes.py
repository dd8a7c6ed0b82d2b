"""Senders who stay as they are, in one band."""

import numpy as np
import pytest
from benchmarks.engine_scenes import judge, random_plan
from benchmarks.scenes import circle

from radio import MODES, Radio, Sender


def loss_db(radio, **options):
    return radio.loss_db(radio.beam(bands=1, **options), bins=1)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("wanted", "other"), [("qpsk", "noise"), ("fm", "fm"), ("noise", "chirp"), ("qpsk", "qpsk")]
)
def test_one_waveform_that_is_not_gaussian_separates_a_pair_on_a_rough_array(wanted, other, mode):
    radio = Radio(5, Sender(12, 22, wanted, 0.4), Sender(-30, 22, other), scatter=0.2, seed=2)
    assert loss_db(radio, mode=mode) < 1


@pytest.mark.parametrize("seed", range(4))
def test_gaussian_sources_are_told_apart_by_the_geometry(seed):
    assert loss_db(Radio(6, Sender(12, 15), Sender(-35, 20), Sender(50, 30), seed=seed)) < 1


@pytest.mark.parametrize("levels_db", [(15, 15), (5, 30), (25, 10)])
def test_two_elements_pass_the_source_in_the_sector(levels_db):
    radio = Radio(2, Sender(12, levels_db[0], "qpsk", 0.4), Sender(-40, levels_db[1], "fm", 0.3))
    assert loss_db(radio, sector=15) < 1


def test_the_sinr_is_not_capped_near_k_unless_learning_is_off():
    radio = Radio(4, Sender(12, 30, "fm"), Sender(-35, 35), scatter=0.1)
    assert radio.sinr_db(radio.beam(snapshots=256)) > 34
    assert radio.sinr_db(radio.beam(snapshots=256, learn=False)) < 28


def test_a_jammer_on_the_signals_bearing_is_nulled_at_its_own_elevation():
    radio = Radio(circle(6, 0.5), Sender(40, 10, elevation=58), Sender(40, 30, elevation=10))
    assert radio.loss_db(radio.beam(40, 10, elevation=55)) < 1
    assert radio.status()["signal_elevation"] == pytest.approx(58, abs=3)
    assert radio.status()["interferer_elevations"][0] < 20


@pytest.mark.parametrize("delays", [0, (0, 0.2, -0.15, 0.1, 0, 0.1)])
def test_two_beams_on_sources_20_db_apart_null_each_other(delays):
    senders = Sender(-26, 0, "qpsk"), Sender(22, 20, "qpsk"), Sender(60, 35)
    radio = Radio(6, *senders, delays=delays, scatter=0.05, length=1 << 16)
    beams = radio.beam([-28, 20])
    assert beams.shape == (2, radio.length)
    assert max(radio.loss_db(beams[k], k) for k in range(2)) < 2


def test_random_scenes_of_every_kind_lose_little_and_do_no_silent_harm():
    outcomes = [judge(random_plan(seed)) for seed in range(12)]
    assert np.median([each.loss for each in outcomes]) < 1
    assert not any(each.is_behind and not each.faults for each in outcomes)


@pytest.mark.parametrize("seed", range(4))
def test_gaussian_sources_of_one_power_are_parted_by_their_spectra(seed):
    radio = Radio(4, Sender(12, 20, width=0.4), Sender(-15, 20, width=0.8), scatter=0.15, seed=seed)
    assert loss_db(radio) < 0.5
