"""Senders and jammers that come, go, pulse and move."""

import numpy as np
import pytest
from benchmarks.engine_scenes import judge, random_plan
from benchmarks.scenes import CEILING_DB, circle, during, pulses, turns

from pmpssm import Engine
from radio import MODES, Radio, Sender, in_chunks

SHORT, LONG = 1 << 15, 1 << 17
LINK = Sender(12, 12, "qpsk", 0.4)
PULSES = Sender(-40, 40, on=pulses(LONG, 15_000, 1 / 15, 14_000))
MOVER = Sender(55, 32, sweep=-10)
both_modes = pytest.mark.parametrize("mode", MODES)


def loss_in_pieces_db(radio, beam):
    """Over the second half, against weights that are new in every 2048 samples."""
    return radio.losses_db(beam, radio.spans(0, 2048, radio.length // 2), bins=1).mean()


@both_modes
@pytest.mark.parametrize("others", [(), (Sender(130, 30),)], ids=["alone", "jammed"])
@pytest.mark.parametrize("pause", [0, 1700])
def test_whoever_sends_from_the_sector_is_passed_from_their_first_window(pause, others, mode):
    turns = [(6144 * k + pause, 6144 * (k + 1)) for k in range(8)]
    senders = [
        Sender(angle, level_db, "qpsk", 0.5, on=during(49_152, *turns[index::4]))
        for index, (angle, level_db) in enumerate(((4, 25), (16, 10), (9, 18), (14, 28)))
    ]
    radio = Radio(circle(5, 0.4), *senders, *others, length=49_152, scatter=0.15)
    beam = radio.beam(mode=mode)
    for turn, (start, stop) in enumerate(turns):
        first, whole = radio.losses_db(beam, ((start, start + 1024), (start, stop)), turn % 4, 1)
        assert first < 3 and whole < 2, f"turn {turn}"


@both_modes
@pytest.mark.parametrize("size", [2, 5])
@pytest.mark.parametrize("seed", range(3))
def test_a_jammer_that_was_heard_alone_stays_deeply_nulled_under_a_new_sender(seed, size, mode):
    """Both are Gaussian and of like power, so that only the pause tells them apart."""
    bursts = [(start, start + 3000) for start in range(2500, SHORT - 3000, 6100)]
    senders = Sender(12, 25, on=during(SHORT, *bursts)), Sender(-40, 31)
    radio = Radio(size, *senders, scatter=0.1, seed=seed)
    assert radio.losses_db(radio.beam(mode=mode), bursts, bins=1).mean() < 0.5


@both_modes
def test_packets_with_no_interferer_are_never_worse_than_on_one_antenna(mode):
    starts = range(500, 2 * SHORT - 3000, 2777)
    senders = [
        Sender(3 + 3.5 * k, 8 + 5 * k, "fm", 0.3, on=during(2 * SHORT, *spans))
        for k in range(5)
        for spans in [[(start, start + 400 + 300 * k) for start in starts[k::5]]]
    ]
    radio = Radio(4, *senders, length=2 * SHORT, scatter=0.15, gain_db=0.5, phase_deg=5)
    beam = radio.beam(mode=mode)
    for index in range(5):
        for span in radio.spans(index):
            one = min(radio.sinr_db(radio.samples[0], index, *span), CEILING_DB)
            assert radio.sinr_db(beam, index, *span) > one - 1, (index, span)


@both_modes
@pytest.mark.parametrize(
    ("size", "signal_db", "newcomers", "delays", "limit_db"),
    [
        (8, 5, {-50: 35}, 0, 0.5),
        (8, 5, {-50: 35}, np.linspace(0, 0.4, 8) ** 2, 1.5),
        (16, 5, {4: 35, 18: 35}, 0, 1.5),
        (4, 20, {-25: 12}, 0, 3),
    ],
    ids=["loud", "through delays", "two beside the signal", "weaker than the signal"],
)
def test_a_new_jammer_is_nulled_in_its_first_window(
    size, signal_db, newcomers, delays, limit_db, mode
):
    on = during(SHORT, (20_480, SHORT))
    others = [Sender(angle, level_db, on=on) for angle, level_db in newcomers.items()]
    radio = Radio(size, Sender(12, signal_db), Sender(45, 30), *others, delays=delays)
    beam = radio.beam(11, 4, mode)
    assert radio.loss_db(beam, 0, 20_480, 21_504, ceiling_db=CEILING_DB) < 3
    assert radio.loss_db(beam, 0, 20_480) < limit_db


@both_modes
def test_a_jammer_that_starts_at_the_end_of_a_window_is_nulled_there(mode):
    radio = Radio(5, LINK, Sender(-35, 35, on=during(SHORT, (20_450, SHORT))))
    assert np.abs(radio.beam(mode=mode)[20_450:20_480]).max() < 10  # the signal is about 4


@both_modes
def test_the_null_stays_between_pulses(mode):
    radio = Radio(5, LINK, PULSES, length=LONG)
    assert radio.loss_db(radio.beam(mode=mode), bins=16) < 0.4
    direction = radio.signatures[1][:, 0]  # the last pulse ended 11000 samples ago
    assert abs(np.vdot(radio.engine.weights(), direction / direction[0])) < 0.003


@both_modes
def test_a_pulsed_jammer_is_nulled_on_channels_that_are_slightly_late(mode):
    pulsed = Sender(-40, 25, "qpsk", on=pulses(2 * SHORT, 20_000, 0.4, 3000))
    senders = Sender(12, 20, "qpsk", 0.4), pulsed, Sender(50, 20, "qpsk")
    radio = Radio(5, *senders, delays=(0, 0.06, -0.05, 0.05, -0.03), length=2 * SHORT)
    assert radio.loss_db(radio.beam(mode=mode), ceiling_db=CEILING_DB) < 3


@both_modes
def test_the_null_follows_a_moving_jammer(mode):
    radio = Radio(5, LINK, MOVER, length=LONG)
    assert loss_in_pieces_db(radio, radio.beam(mode=mode)) < 1


def test_a_pulsed_and_a_moving_jammer_together():
    radio = Radio(6, LINK, PULSES, MOVER, length=LONG)
    assert loss_in_pieces_db(radio, radio.beam()) < 2.5


@both_modes
def test_a_signal_that_crosses_the_sector_is_followed(mode):
    radio = Radio(5, Sender(-5, 18, "qpsk", 0.4, sweep=30), Sender(-50, 30), length=LONG)
    assert loss_in_pieces_db(radio, radio.beam(10, 20, mode)) < 1.5


@both_modes
@pytest.mark.parametrize("delays", [0, (0, 0.2, -0.2, 0.1, 0)])
def test_packets_come_back_at_the_same_gain_and_phase(delays, mode):
    packets = Sender(12, 20, "qpsk", 0.4, on=pulses(LONG, 30_000, 1 / 6))
    radio = Radio(5, packets, Sender(-35, 40), length=LONG, scatter=0.15, delays=delays)
    assert radio.loss_db(radio.beam(mode=mode), start=26_000, ceiling_db=CEILING_DB) < 1


@both_modes
@pytest.mark.parametrize("seed", range(2))
def test_a_faint_rest_of_a_packet_does_not_spoil_the_next(seed, mode):
    level = 1 - 0.96 * during(2 * SHORT, (8192, 49_152))
    senders = Sender(12, 20, "qpsk", 0.4, on=level), Sender(-35, 40), Sender(48, 40)
    radio = Radio(5, *senders, length=2 * SHORT, scatter=0.15, seed=seed)
    beam = radio.beam(mode=mode, forgetting=0.6, bands=1)
    assert radio.loss_db(beam, start=49_800, ceiling_db=CEILING_DB) < 2


@both_modes
def test_a_strong_first_packet_on_a_rough_array_is_not_cancelled(mode):
    packet = Sender(12, 20, "qpsk", 0.4, on=during(SHORT, (12_288, SHORT)))
    radio = Radio(5, packet, Sender(-35, 40), Sender(48, 40), scatter=0.15)
    assert radio.loss_db(radio.beam(mode=mode), start=12_288, ceiling_db=CEILING_DB) < 2
    assert radio.status()["sinr_db"] > 20


@both_modes
def test_the_beam_stays_on_its_source_when_another_enters_the_sector_and_through_a_dropout(mode):
    later = Sender(9, 10, on=during(SHORT, (8000, SHORT)))
    radio = Radio(8, Sender(15, 10), later, Sender(-30, 30), scatter=0)
    radio.samples[:, 12_288:14_336] = 0
    assert radio.loss_db(radio.beam(mode=mode), start=20_000) < 3
    assert any("silent" in each for each in radio.warnings)


@both_modes
@pytest.mark.parametrize("step_db", [-20, 3, 20])
def test_a_step_in_the_receivers_gain_costs_at_most_one_window(step_db, mode):
    radio = Radio(5, Sender(12, 15, "qpsk"), Sender(-35, 30), Sender(50, 25, "fm"), scatter=0.1)
    scale = np.where(np.arange(SHORT) < 15_000, 1, 10 ** (step_db / 20))
    beam = radio.beam(mode=mode, samples=radio.samples * scale) / scale
    # Live, these windows have the quick fit alone.
    assert radio.loss_db(beam, 0, 15_360, 17_408) < {"offline": 2, "live": 3}[mode]
    gains = radio.gains(beam)
    assert np.abs(np.angle(gains[15:] / gains[13], deg=True)).max() < 5


@both_modes
def test_gain_and_phase_stay_steady_while_the_estimates_improve(mode):
    radio = Radio(5, Sender(12, 20, "qpsk", 0.4), Sender(-30, 25), scatter=0.1)
    gains = radio.gains(radio.beam(mode=mode))
    assert np.abs(gains[1:] / gains[:-1] - 1).max() < 0.03


@both_modes
def test_gain_and_phase_stay_steady_while_jammers_come_and_go(mode):
    jammers = [Sender(a, 30, on=pulses(SHORT, n, 0.4, 2000)) for a, n in ((-30, 7000), (50, 9500))]
    radio = Radio(5, Sender(12, 15, "qpsk", 0.4), *jammers, scatter=0.1)
    gains = radio.gains(radio.beam(mode=mode))
    assert np.abs(np.angle(gains / gains[-1], deg=True)).max() < 5
    assert np.abs(20 * np.log10(np.abs(gains / gains[-1]))).max() < 0.5


@pytest.mark.parametrize("seed", [464, 470])
def test_weak_senders_who_take_turns_from_nearly_one_direction_are_not_nulled(seed):
    assert judge(random_plan(seed)).loss < 2


@pytest.mark.parametrize("seed", range(3))
def test_two_who_take_turns_in_the_same_bands_are_both_passed(seed):
    turns = [(7000 * k + 1500, 7000 * (k + 1)) for k in range(9)]
    senders = [
        Sender(angle, level_db, "fm", 0.1, 0.2, on=during(2 * SHORT, *turns[index::2]))
        for index, (angle, level_db) in enumerate(((5, 16), (15, 22)))
    ]
    others = [Sender(-70 + 12 * k, 30, "fm", 0.04, 0.08 * k - 0.4) for k in range(5)]
    radio = Radio(4, *senders, *others, length=2 * SHORT, seed=seed)
    beam = radio.beam()
    assert radio.status()["bands"] > 1
    assert min(radio.sinr_db(beam, k % 2, *turn) for k, turn in enumerate(turns) if k > 4) > 10


@pytest.mark.parametrize(("bands", "tail"), [(1, 400), (32, 3000)])
def test_a_jammer_that_begins_in_the_last_short_window_is_nulled(bands, tail):
    length = 30_720 + tail
    jammer = Sender(-40, 30, on=during(length, (30_720, length)))
    radio = Radio(4, LINK, jammer, length=length)
    assert radio.sinr_db(radio.beam(bands=bands), 0, 30_720) > 12


def test_packets_under_a_jammer_on_two_antennas():
    packets, losses = Sender(10, 13, "qpsk", 0.3, on=pulses(LONG, 16_000, 0.3, 9000)), []
    for seed in range(8):
        jammer = Sender(-25 - 5 * seed, 20, "fm", 0.3)
        radio = Radio(2, packets, jammer, length=LONG, scatter=0.15, seed=seed)
        losses.append(radio.losses_db(radio.beam(), radio.spans()[2:], 0, 1).mean())
    assert np.median(losses) < 1.5


def turns_with_echoes(seed, pauses, *others):
    spans = turns(np.random.default_rng(seed), LONG, 3, (4000, 6000), pauses)
    senders = [
        Sender(4 + 6 * k, 12 + 4 * k, "qpsk", 0.3, on=during(LONG, *own), echoes=[(angle, 0.5, 3)])
        for k, (angle, own) in enumerate(zip((90, 200, 280), spans, strict=True))
    ]
    return Radio(circle(5, 0.4), *senders, *others, length=LONG, seed=seed)


@pytest.mark.parametrize("seed", range(6))
def test_turns_with_echoes_and_no_jammer_are_as_good_as_in_a_plain_beam(seed):
    radio = turns_with_echoes(seed, (1000, 5000))
    beam, plain = radio.beam(), radio.plain()
    for span in radio.spans():  # of the weakest
        assert radio.sinr_db(beam, 0, *span) > radio.sinr_db(plain, 0, *span) - 4


@pytest.mark.parametrize("seed", range(4))
def test_turns_with_echoes_under_a_jammer_keep_the_short_windows_of_one_band(seed):
    radio = turns_with_echoes(seed, (0, 1500), Sender(130, 30))
    assert radio.losses_db(radio.beam(), radio.spans(0, start=LONG // 8)).mean() < 3
    assert radio.status()["bands"] == 1


def worst_turn_beside_a_louder_sender_db(seed):
    spans = [(5000 * k, 5000 * (k + 1)) for k in range(12)]
    weaker = Sender(3, 14, "qpsk", 0.1, on=during(2 * SHORT, *spans[::2]))
    louder = Sender(17, 20, "qpsk", 0.1, on=during(2 * SHORT, *spans[1::2]))
    radio = Radio(circle(5, 0.4), weaker, louder, Sender(130, 30), length=2 * SHORT, seed=seed)
    beam = radio.beam(wanted_band=(-0.06, 0.06), sample_rate=1)
    return min(radio.sinr_db(beam, 0, *span) for span in spans[2::2])


@pytest.mark.parametrize("seed", range(3))
def test_in_a_wanted_band_a_sender_is_passed_in_the_window_that_it_shares_with_a_louder_one(seed):
    assert worst_turn_beside_a_louder_sender_db(seed) > 14


def test_a_sender_is_never_nulled_as_a_blend_with_the_one_whose_turn_is_next():
    assert min(map(worst_turn_beside_a_louder_sender_db, range(30))) > 10


def test_two_sources_that_look_like_white_noise_on_two_antennas_are_still_parted():
    on, ideal = during(SHORT, (8192, SHORT)), {"position": 0, "gain_db": 0, "phase_deg": 0}
    senders = Sender(17, 20, "qpsk", on=on), Sender(-45, 20, "fm", on=on)
    radio = Radio(2, *senders, scatter=0, **ideal)
    assert radio.loss_db(radio.beam(), bins=1) < 1


@pytest.mark.parametrize("seed", [1429, 2887])
def test_a_burst_of_interference_that_was_heard_alone_is_nulled_among_silent_windows(seed):
    assert judge(random_plan(seed)).loss < 2


@pytest.mark.parametrize("seed", [6, 8, 10])
def test_short_turns_give_the_same_beam_in_any_chunks(seed):
    length, rng = 2 * SHORT, np.random.default_rng(seed)
    spans = zip((4, 10, 16), turns(rng, length, 3, (1000, 3000), (0, 1500)), strict=True)
    senders = [Sender(angle, 20, "qpsk", on=during(length, *each)) for angle, each in spans]
    ideal = {"position": 0, "gain_db": 0, "phase_deg": 0, "scatter": 0}
    radio = Radio(8, *senders, Sender(-40, 20 + seed), length=length, seed=seed, **ideal)
    whole, cut = (
        in_chunks(Engine(radio.array, 10, 8), radio.samples, cuts)
        for cuts in ((), range(700, length, 700))
    )
    assert np.abs(whole - cut).max() < 5e-6 * np.abs(whole).std()


def test_a_refit_keeps_the_nulls_that_the_windows_before_a_noise_like_signal_gave():
    """On a rough array neither the geometry nor ICA can part it from a noise jammer."""
    losses = []
    for seed in range(8):
        signal = Sender(12, 18, "noise", 0.6, on=during(2 * SHORT, (6000, 2 * SHORT)))
        jammers = Sender(100, 20, "noise", 0.6), Sender(250, 14, "noise", 0.6)
        radio = Radio(circle(5, 0.4), signal, *jammers, length=2 * SHORT, seed=seed, scatter=0.3)
        losses.append(radio.loss_db(radio.beam(), 0, SHORT))
    assert np.median(losses) < 1
