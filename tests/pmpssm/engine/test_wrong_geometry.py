"""Where the geometry cannot say which source is the signal: a fault, and about a plain beam."""

import numpy as np
import pytest
from benchmarks.engine_scenes import judge, uncalibrated_plan
from benchmarks.scenes import circle, during, turns

from pmpssm import Array
from radio import MODES, Radio, Sender

NOT_PLANE = "check the geometry"
both_modes = pytest.mark.parametrize("mode", MODES)


def circle_taken_for_a_line(*senders):
    radio = Radio(circle(8, 0.6), *senders)
    radio.array = Array.ula(8)
    return radio


def taking_turns(positions, others, seed, length=1 << 16, **errors):
    """Three senders in the sector, and jammers at the two `others` angles."""
    spans = turns(np.random.default_rng(seed), length, 3, (2000, 6000), (0, 2000))
    wanted = [Sender(5 + 5 * k, 20, "qpsk", on=during(length, *own)) for k, own in enumerate(spans)]
    jammers = Sender(others[0], 22, "fm"), Sender(others[1], 18, "qpsk")
    return Radio(positions, *wanted, *jammers, length=length, seed=seed, **errors)


def sinrs_of_turns_db(radio, output):
    spans = [(k, span) for k in range(3) for span in radio.spans(k, start=radio.length // 4)]
    return np.array([radio.sinr_db(output, k, *span) for k, span in spans])


@both_modes
def test_the_wrong_geometry_is_named(mode):
    radio = circle_taken_for_a_line(Sender(12, 10), Sender(130, 30))
    radio.beam(mode=mode)
    assert radio.says(NOT_PLANE)
    assert any(NOT_PLANE in each for each in radio.warnings)


@both_modes
def test_where_the_wrong_geometry_shows_no_signal_the_beam_is_a_plain_one(mode):
    radio = circle_taken_for_a_line(Sender(12, 20), Sender(130, 15))
    assert radio.sinr_db(radio.beam(mode=mode)) > radio.sinr_db(radio.plain()) - 0.5
    assert radio.says("plain beam")


@pytest.mark.parametrize("sweep", [0, 3])
def test_it_stays_near_a_plain_one_when_a_jammer_comes(sweep):
    late = Sender(50, 25, sweep=sweep, on=during(1 << 15, (14_000, 1 << 15)))
    radio = circle_taken_for_a_line(Sender(12, 20), Sender(130, 15), late)
    assert radio.sinr_db(radio.beam(bands=1)) > radio.sinr_db(radio.plain()) - 3


def test_arbitrary_phases_seldom_leave_the_beam_behind_a_plain_one():
    senders = Sender(12, 25), Sender(-30, 20), Sender(50, 15)
    radios = [Radio(8, *senders, seed=seed, phase_deg=360, length=1 << 14) for seed in range(16)]
    assert sum(each.sinr_db(each.beam()) < each.sinr_db(each.plain()) - 3 for each in radios) <= 5
    assert sum(each.says(NOT_PLANE) for each in radios) >= 13


@both_modes
@pytest.mark.parametrize("seed", range(6))
def test_arbitrary_phases_that_have_shown_give_a_plain_beam_in_every_turn(seed, mode):
    radio = taking_turns(8, (-30, 50), seed, phase_deg=360)
    beam, plain = (sinrs_of_turns_db(radio, y) for y in (radio.beam(mode=mode), radio.plain()))
    assert np.abs(beam - plain).max() < 1
    assert radio.says(NOT_PLANE)


@pytest.mark.parametrize("kind", ["noise", "qpsk"])
@pytest.mark.parametrize("seed", range(4))
def test_a_calibration_that_comes_late_brings_the_nulls_at_once(seed, kind):
    senders = Sender(12, 20, kind), Sender(130, 25, kind), Sender(250, 15, "fm")
    radio, half = Radio(circle(5, 0.35), *senders, seed=seed), 1 << 14
    samples = radio.samples.copy()
    samples[:, :half] *= np.exp(2j * np.pi * np.random.default_rng(seed).random((5, 1)))
    assert radio.loss_db(radio.beam(samples=samples), 0, half, half + 2048, ceiling_db=20) < 1
    assert not radio.says(NOT_PLANE)


@pytest.mark.parametrize("degrees", [(0, 55, 0), (0, 55, 55, 0)])
def test_a_lone_sender_that_shows_wrong_phases_on_a_few_elements_is_not_nulled(degrees):
    radio = Radio(len(degrees), Sender(12, 25, "qpsk"))
    phases = np.radians(degrees) - 0.6 * np.pi * np.arange(len(degrees))
    radio.samples = radio.samples * np.exp(1j * phases)[:, None]
    assert radio.sinr_db(radio.beam()) > radio.sinr_db(radio.plain()) - 0.5
    assert radio.says(NOT_PLANE)


def test_even_magnitudes_show_wrong_phases_that_fit_a_little_better_than_chance():
    senders = Sender(12, 25, "qpsk"), Sender(-40, 15, "fm")
    errors = {"gain_db": 0.5, "phase_deg": 360, "length": 1 << 13}
    radios = [Radio(6, *senders, seed=seed, **errors) for seed in range(30)]
    assert sum(each.sinr_db(each.beam()) < each.sinr_db(each.plain()) - 3 for each in radios) <= 3


@pytest.mark.parametrize("degrees", [(0, 60, 60, 0), (0, 0, 180, 0)])
def test_a_sender_that_wrong_phases_put_outside_the_sector_is_not_nulled_once_they_show(degrees):
    radio = Radio(4, Sender(12, 25, "qpsk"), Sender(-40, 12, "fm"), length=1 << 15)
    # The ramp moves both out of the sector, and the rest is what the samples can show.
    turns = np.exp(1j * (np.radians(degrees) - 0.45 * np.pi * np.arange(4)))
    radio.samples = radio.samples * turns[:, None]
    beam = radio.beam()
    assert radio.says("plain beam")
    assert radio.sinr_db(beam, 0, 1 << 14) > radio.sinr_db(radio.plain(), 0, 1 << 14) - 0.5


@pytest.mark.parametrize("elevation", [65, 80])
@pytest.mark.parametrize("size", [3, 5])
def test_a_jammer_overhead_is_no_sign_of_wrong_phases(size, elevation):
    radio = Radio(circle(size, 0.35), Sender(12, 15, "qpsk"), Sender(160, 30, elevation=elevation))
    assert radio.loss_db(radio.beam()) < 1


def test_phase_errors_of_twenty_degrees_do_not_cost_the_nulls():
    senders = Sender(12, 15, "qpsk"), Sender(130, 30)
    radios = [Radio(circle(5, 0.35), *senders, seed=seed, phase_deg=20) for seed in range(10)]
    assert max(each.loss_db(each.beam()) for each in radios) < 1


def test_an_array_that_is_full_of_sources_shows_its_misfit_once_they_are_separated():
    senders = Sender(12, 25, "qpsk"), Sender(-30, 20, "fm"), Sender(50, 22, "qpsk")

    def is_named(**errors):
        radio = Radio(4, *senders, length=1 << 14, **errors)
        radio.beam()
        return radio.says(NOT_PLANE)

    assert sum(is_named(seed=seed, phase_deg=360) for seed in range(10)) >= 5
    assert not any(is_named(seed=seed, scatter=0.2) for seed in range(10))


@pytest.mark.parametrize("seed", range(4))
def test_sources_that_a_room_has_bent_are_still_told_apart(seed):
    radio = Radio(9, Sender(12, 20, "qpsk"), Sender(-30, 30, "fm"), seed=seed, scatter=0.8)
    assert radio.sinr_db(radio.beam()) > radio.sinr_db(radio.plain()) + 15
    assert not radio.says("plain beam")


@pytest.mark.parametrize("seed", range(10))
def test_senders_that_a_room_has_bent_are_known_again_in_their_next_turn(seed):
    radio = taking_turns(circle(5, 0.35), (130, 250), seed, scatter=0.5)
    assert sinrs_of_turns_db(radio, radio.beam()).mean() > 15


def test_the_chance_blend_of_two_carriers_is_not_remembered_as_a_bent_sender():
    senders = Sender(12, 2, "am", 0.005, 0.1), Sender(200, 5, "am", 0.005, 0.1001)
    radio = Radio(circle(5, 0.4), *senders, scatter=0.15, seed=43, length=1 << 16)
    assert radio.loss_db(radio.beam(), 0, 1 << 14, ceiling_db=20) < 1


def test_jammers_with_strong_echoes_are_still_nulled_for_a_signal_under_the_noise():
    one = Sender(-30, 35, echoes=((35, -0.9, 0.6), (75, -0.9j, 1.4), (-70, 0.9, 2.7)))
    other = Sender(45, 35, echoes=((75, -0.9j, 0.6), (-50, 0.9j, 1.4), (-10, 0.9j, 2.7)))
    radio = Radio(8, Sender(12, -20), one, other, length=1 << 16)
    assert radio.loss_db(radio.beam()) < 2
    assert radio.says("plane waves")


@pytest.mark.parametrize("seed", [80, 190, 237])
def test_bands_do_not_undo_the_plain_beam(seed):
    assert not judge(uncalibrated_plan(seed)).is_behind
