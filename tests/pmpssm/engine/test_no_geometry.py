"""What is wanted, said with no direction, on channels of any gain and phase."""

import numpy as np
import pmt
import pytest
from benchmarks.scenes import CEILING_DB, during, pulses
from gnuradio.pmpssm import adaptive_beamformer

import pmpssm
from beams import Beam
from flowgraphs import running, tag, wait_until
from pmpssm import Array, Engine
from radio import MODES, Radio, Sender, in_chunks

LENGTH, RATE = 1 << 16, 1e6
CHANNEL = {"wanted_band": (80e3, 120e3), "sample_rate": RATE}
WIDE = Sender(-35, 30)
both_modes = pytest.mark.parametrize("mode", MODES)


def uncalibrated(size, *senders, **options):
    errors = {"gain_db": 1, "phase_deg": 360, "scatter": 0.3, "length": LENGTH}
    return Radio(size, *senders, **errors | options)


def on_channel(angle, level_db, centre=0.1, **more):
    return Sender(angle, level_db, "qpsk", 0.04, centre, **more)


def loss_db(radio, beam, index=0, start=None, stop=None):
    return radio.loss_db(beam, index, start, stop, ceiling_db=CEILING_DB)


def loss_in_bursts_db(radio, beam, indices):
    """The mean, over the bursts after the first eighth."""
    losses = [radio.losses_db(beam, radio.spans(k, start=LENGTH // 8), k, 1) for k in indices]
    return np.concatenate(losses).mean()


def keyed(first):
    return pulses(LENGTH, 14_000, 0.15, first) * during(LENGTH, (first, LENGTH))


@pytest.mark.parametrize("delays", [0, (0, 0.2, -0.15, 0.1)], ids=["one band", "bands"])
def test_no_look_alone_keeps_what_lies_under_the_noise(delays):
    senders = Sender(10, -15, "qpsk"), Sender(-40, 45), Sender(50, 40)
    radio = Radio(4, *senders, delays=delays, phase_deg=360)
    beam = radio.beam(None)
    assert beam[16_384:].var() < 3
    assert radio.sinr_db(beam) > -20


@both_modes
def test_no_look_alone_nulls_a_strong_sender_and_names_the_forms_that_pass_it(mode):
    radio = Radio(2, Sender(10, 30))
    assert radio.beam(None, mode=mode).var() == pytest.approx(2, rel=0.1)
    assert radio.says("sources=1.*wanted_band.*bursts")
    assert len(radio.warnings) == 1


def test_no_look_alone_says_nothing_on_a_quiet_band():
    radio = Radio(2, Sender(10, -15))
    radio.beam(None)
    assert radio.status()["faults"] == radio.warnings == []


@both_modes
@pytest.mark.parametrize(("size", "level_db"), [(2, 10), (4, 0), (4, 15)])
def test_one_source_is_within_1_db_of_maximum_ratio_combining_through_fading(size, level_db, mode):
    radio = uncalibrated(size, Sender(0, level_db, "qpsk", 0.3, fading=2e-5), length=2 * LENGTH)
    beam, known = radio.beam(None, mode=mode, sources=1), radio.maximum_ratio()
    assert beam.shape == (2 * LENGTH,)
    spans = radio.spans(0, 1024)
    losses = [radio.sinr_db(known, 0, *each) - radio.sinr_db(beam, 0, *each) for each in spans]
    assert np.mean(losses) < 1


@both_modes
def test_one_source_is_the_strongest(mode):
    radio = uncalibrated(3, Sender(40, 20, "qpsk"), Sender(-20, 12, "fm"))
    assert loss_db(radio, radio.beam(None, mode=mode, sources=1)) < 1


@both_modes
@pytest.mark.parametrize(("size", "count"), [(2, 2), (4, 2), (4, 3)])
def test_each_of_several_sources_has_an_output(size, count, mode):
    senders = Sender(-40, 22, "qpsk"), Sender(5, 17, "fm"), Sender(50, 12, "qpsk", 0.4)
    radio = uncalibrated(size, *senders[:count], length=LENGTH // 2)
    beams = radio.beam(None, mode=mode, sources=count)
    assert beams.shape == (count, radio.length)
    losses = np.array([[loss_db(radio, beam, k) for beam in beams] for k in range(count)])
    assert sorted(losses.argmin(1)) == list(range(count))
    assert losses.min(1).max() < 1


@both_modes
def test_each_source_keeps_its_output_through_pauses_and_whichever_is_stronger(mode):
    first = during(LENGTH, (0, 15_000), (35_000, LENGTH)) - 0.8 * during(LENGTH, (50_000, LENGTH))
    second = during(LENGTH, (0, 25_000), (42_000, LENGTH))
    radio = uncalibrated(4, Sender(-30, 22, "qpsk", on=first), Sender(25, 15, "fm", on=second))
    beams = radio.beam(None, mode=mode, sources=2)
    spans = (
        [(8192, 15_000), (36_000, 42_000), (52_000, LENGTH)],
        [(16_000, 25_000), (43_000, LENGTH)],
    )
    own = int(np.argmax([radio.sinr_db(each, 0, *spans[0][0]) for each in beams]))
    assert radio.losses_db(beams[own], spans[0], 0, 1).max() < 2
    assert radio.losses_db(beams[1 - own], spans[1], 1, 1).max() < 2


@pytest.mark.parametrize("seed", range(4))
def test_two_like_senders_keep_their_outputs_though_they_fill_the_array_and_pause(seed):
    senders = (
        Sender(12, 20, "qpsk", on=pulses(2 * LENGTH, 30_000, 0.66)),
        Sender(-30, 18, "qpsk", on=pulses(2 * LENGTH, 22_000, 0.6, 9000)),
    )
    radio = uncalibrated(2, *senders, seed=seed, length=2 * LENGTH, scatter=0.05)
    beams = radio.beam(None, sources=2)
    outputs = [
        {int(np.argmax([radio.sinr_db(y, k, *s) for y in beams])) for s in radio.spans(k, 8192)}
        for k in (0, 1)
    ]
    assert outputs in ([{0}, {1}], [{1}, {0}])


@both_modes
@pytest.mark.parametrize("size", [2, 5])
def test_a_wanted_band_nulls_what_also_lies_outside_it(size, mode):
    radio = uncalibrated(size, on_channel(10, 0), WIDE)
    assert loss_db(radio, radio.beam(None, mode=mode, **CHANNEL)) < 1


@both_modes
def test_a_wanted_band_spends_no_null_on_neighbours(mode):
    neighbours = [on_channel(20 * k - 60, 30, 0.1 * k) for k in (-3, -1, 2, 3)]
    radio = uncalibrated(2, on_channel(10, 0), WIDE, *neighbours)
    assert loss_db(radio, radio.beam(None, mode=mode, **CHANNEL)) < 1.5


@both_modes
def test_a_wanted_band_with_nothing_to_null_gives_the_arrays_gain(mode):
    radio = uncalibrated(4, on_channel(10, -5))
    assert loss_db(radio, radio.beam(None, mode=mode, **CHANNEL)) < 0.5


@both_modes
def test_a_wanted_band_with_a_look_picks_by_direction_on_that_channel(mode):
    senders = on_channel(12, 0), on_channel(-40, 15), on_channel(8, 20, -0.2), Sender(55, 25)
    radio = Radio(4, *senders, length=LENGTH)
    assert loss_db(radio, radio.beam(10, mode=mode, **CHANNEL)) < 1.5


@both_modes
def test_a_wanted_band_with_sources_separates_those_on_that_channel(mode):
    radio = uncalibrated(4, on_channel(-10, 10), on_channel(40, 3), WIDE, on_channel(0, 30, 0.3))
    beams = radio.beam(None, mode=mode, sources=2, **CHANNEL)
    assert max(min(loss_db(radio, beam, k) for beam in beams) for k in (0, 1)) < 1.5


@both_modes
def test_a_wanted_band_with_bursts_nulls_what_is_always_on_that_channel(mode):
    bursts = during(2 * LENGTH, (40_000, 56_000), (90_000, 106_000))
    senders = on_channel(10, 3, on=bursts), on_channel(-40, 15), on_channel(50, 25, -0.2, on=bursts)
    radio = uncalibrated(3, *senders, length=2 * LENGTH)
    beam = radio.beam(None, mode=mode, bursts=True, **CHANNEL)
    assert radio.losses_db(beam, radio.spans(0)).max() < 2


@both_modes
def test_the_wanted_band_changes_while_it_runs(mode):
    radio = uncalibrated(3, on_channel(10, 5), on_channel(50, 5, -0.2), WIDE)
    changes = {30_000: {"wanted_band": (-220e3, -180e3)}}
    beam = radio.beam(None, mode=mode, changes=changes, **CHANNEL)
    assert loss_db(radio, beam, 0, 8192, 20_000) < 1.5
    assert loss_db(radio, beam, 1, 40_000) < 1.5
    assert radio.status()["wanted_band"] == pytest.approx((-220e3, -180e3))


@both_modes
def test_the_blocks_wanted_band_changes_by_setter_and_by_message(mode):
    radio = uncalibrated(3, on_channel(10, 5), on_channel(50, 10, -0.25), WIDE)
    beam = Beam(mode, 3, 1024, look=None, **CHANNEL)

    def passes(centre, power):
        def holds():
            status = beam.block.status()
            band = status["signal_band"]
            is_there = band is not None and band[0] < centre < band[1]
            return is_there and 0.5 < status["signal_power"] / power < 2

        return holds

    powers = [np.mean(np.abs(each) ** 2) for each in radio.arrivals]
    with running(beam.play(radio.samples.T)):
        wait_until(passes(0.1, powers[0]), 20)
        beam.block.set_wanted_band((-270e3, -230e3))
        wait_until(passes(-0.25, powers[1]), 20)
        beam.control.send(pmt.cons(pmt.intern("wanted_band"), pmt.init_f64vector(2, [8e4, 12e4])))
        wait_until(passes(0.1, powers[0]), 20)


def test_an_rx_rate_tag_gives_the_wanted_band_its_rate():
    radio, band = uncalibrated(2, on_channel(10, 0), WIDE), CHANNEL["wanted_band"]
    engine = Engine(radio.array, None, wanted_band=band)
    engine.tag(0, {"rx_rate": RATE})
    assert loss_db(radio, in_chunks(engine, radio.samples)) < 1
    beam = radio.through_block(tags=[tag(0, "rx_rate", RATE)], look=None, wanted_band=band)
    assert loss_db(radio, beam) < 1


@both_modes
@pytest.mark.parametrize("others", [(), (WIDE, Sender(60, 25, "fm"))], ids=["alone", "jammed"])
def test_whatever_keys_up_is_passed_and_what_is_always_on_is_nulled(others, mode):
    senders = [
        Sender(angle, level_db, "qpsk", 0.4, on=keyed(first))
        for angle, level_db, first in ((-5, 20, 9000), (30, 8, 13_500), (-65, 14, 18_000))
    ]
    radio = uncalibrated(5, *senders, *others)
    assert loss_in_bursts_db(radio, radio.beam(None, mode=mode, bursts=True), range(3)) < 1.5


@both_modes
def test_two_senders_that_key_up_at_once_on_two_channels_both_pass(mode):
    senders = [Sender(a, 15, "qpsk", 0.2, c, on=keyed(9000)) for a, c in ((0, -0.2), (40, 0.2))]
    radio = uncalibrated(5, *senders, WIDE)
    beam = radio.beam(None, mode=mode, bursts=True)
    for index in (0, 1):  # on one antenna the jammer leaves -15 dB
        assert min(radio.sinr_db(beam, index, *span) for span in radio.spans(index)) > 10


FORMS = {
    "sources": ({"sources": 1}, [Sender(10, 20, "qpsk"), Sender(-35, 10, "fm")]),
    "wanted_band": (CHANNEL, [on_channel(10, 5), WIDE]),
    "bursts": ({"bursts": True}, [Sender(10, 15, on=during(LENGTH, (60_000, LENGTH))), WIDE]),
}


@pytest.mark.parametrize("form", FORMS)
def test_beamform_and_the_block_need_no_array(form, recwarn):
    options, senders = FORMS[form]
    radio = uncalibrated(3, *senders)
    beam = pmpssm.beamform(radio.samples, look=None, **options)
    assert loss_db(radio, beam, start=60_000) < 1.5
    assert np.allclose(radio.through_block(look=None, **options), beam, atol=1e-2)
    assert loss_db(radio, radio.through_block("live", look=None, **options), start=60_000) < 3
    assert not recwarn


def test_the_block_has_an_output_for_each_source():
    radio = uncalibrated(3, Sender(-40, 20, "qpsk"), Sender(20, 15, "fm"), length=1 << 14)
    beams = radio.through_block(outputs=2, look=None, sources=2)
    assert max(min(loss_db(radio, beam, k) for beam in beams) for k in (0, 1)) < 1


@pytest.mark.parametrize("form", FORMS)
def test_the_status_tells_what_is_passed_and_nulled_without_angles(form):
    options, senders = FORMS[form]
    radio = uncalibrated(3, *senders)
    radio.beam(None, **options)
    status = radio.status()
    passed, nulled = (np.mean(np.abs(each[:, -4096:]) ** 2) for each in radio.arrivals)
    assert status["look"] is status["signal_angle"] is None
    assert len(status["interferer_angles"]) == 0
    assert status["signal_power"] == pytest.approx(passed, rel=0.5)
    assert len(status["interferer_powers"]) == len(status["interferer_bands"]) == 1
    low, high = status["interferer_bands"][0]
    share = (high - low) / senders[1].width if "wanted_band" in options else 1
    assert status["interferer_powers"][0] == pytest.approx(share * nulled, rel=0.5)
    assert status["faults"] == []


@pytest.mark.parametrize(
    "build",
    [
        lambda **options: Engine(Array.ula(4), **options),
        lambda **options: pmpssm.beamform(np.ones((4, 9), complex), Array.ula(4), **options),
        lambda **options: adaptive_beamformer(4, **options),
    ],
    ids=["Engine", "beamform", "block"],
)
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sources": 5}, "sources is 5.*4 channels.*1 to 4"),
        ({"sources": 0}, "sources is 0.*1 to 4"),
        ({"sources": 1.5}, "sources is 1.5.*whole"),
        ({"sources": 1, "look": 10}, "look is 10.*None"),
        ({"bursts": True, "look": 10}, "look is 10.*None"),
        ({"bursts": "yes"}, "bursts is 'yes'"),
        ({"bursts": True, "sources": 2}, "sources is 2.*bursts"),
        ({"sources": 1, "preamble": np.exp(1j * np.arange(300) ** 2)}, "sources is 1.*preamble"),
        ({"sources": 1, "method": "mvdr"}, "method='pmp-ssm-cal'"),
        ({"bursts": True, "learn": False}, "learn=True"),
        ({**CHANNEL, "look": 10, "learn": False}, "wanted_band is.*learn=True"),
        ({**CHANNEL, "wanted_band": (4e5, 6e5)}, "wanted_band is.*within.*500000"),
        ({**CHANNEL, "wanted_band": (145.79e6, 145.81e6)}, "wanted_band is.*from the centre"),
        ({**CHANNEL, "wanted_band": (2e3, 1e3)}, "wanted_band is.*low below high"),
        ({**CHANNEL, "wanted_band": 12_500}, r"wanted_band is 12500.*\(low, high\)"),
        ({**CHANNEL, "wanted_band": (0, float("nan"))}, "wanted_band is"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_makes_no_sense_is_refused_with_what_would_be_right(options, words, build):
    with pytest.raises(ValueError, match=words):
        build(**{"look": None, **options})


def test_a_wanted_band_with_no_rate_is_refused():
    samples, words = Radio(2, WIDE, length=4096).samples, "wanted_band.*sample_rate"
    with pytest.raises(ValueError, match=words):
        pmpssm.beamform(samples, look=None, wanted_band=(1e3, 2e3))
    with pytest.raises(ValueError, match=words):
        Engine(Array.ula(2), None, wanted_band=(1e3, 2e3)).process(samples)


def test_a_block_that_gets_no_rate_for_its_wanted_band_says_so():
    radio = Radio(2, WIDE, length=4096)
    assert len(radio.through_block(look=None, wanted_band=(1e3, 2e3))) == 4096
    assert any("rx_rate" in each for each in radio.block.status()["faults"])


def test_a_bad_band_while_running_changes_nothing():
    engine = Engine(Array.ula(2), None, **CHANNEL)
    with pytest.raises(ValueError, match="wanted_band is"):
        engine.control(wanted_band=(4e5, 6e5))
    assert engine.status()["wanted_band"] == pytest.approx(CHANNEL["wanted_band"])


@pytest.mark.parametrize("level_db", [10, 25])
def test_an_antenna_in_a_fade_is_no_fault_and_makes_no_step(level_db):
    radio = uncalibrated(8, Sender(10, level_db, "qpsk", fading=2e-5), length=1 << 18)
    beam = radio.beam(None, sources=1)
    assert radio.warnings == []
    assert min(radio.sinr_db(beam, 0, at, at + 2048) for at in range(0, 1 << 18, 2048)) > 10


@pytest.mark.parametrize("steady", [0, 40_000])
def test_a_sender_that_was_on_from_the_start_is_a_burst_once_it_pauses(steady):
    on = np.maximum(pulses(2 * LENGTH, 16_000, 0.4), during(2 * LENGTH, (0, steady)))
    radio = uncalibrated(4, Sender(10, 15, "qpsk", on=on), WIDE, length=2 * LENGTH)
    assert radio.losses_db(radio.beam(None, bursts=True), radio.spans()[2:], 0, 1).max() < 2


def test_two_equal_senders_that_begin_as_an_even_blend_are_parted():
    for seed in range(12):
        senders = Sender(10, 15, "qpsk"), Sender(-40, 15, "fm")
        radio = uncalibrated(4, *senders, seed=seed, length=8192)
        beams = radio.beam(None, sources=2)
        assert max(min(loss_db(radio, each, k) for each in beams) for k in (0, 1)) < 2


@pytest.mark.parametrize("seed", range(3))
def test_a_dc_offset_within_the_wanted_band_is_removed(seed):
    radio = uncalibrated(4, on_channel(10, 10, 0.0), WIDE, dc_db=20, seed=seed)
    beam = radio.beam(None, wanted_band=(-20e3, 20e3), sample_rate=RATE)
    assert loss_db(radio, beam) < 1.5
    assert radio.warnings == []
