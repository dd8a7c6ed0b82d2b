"""The sender of known samples, on channels of any phase."""

import numpy as np
import pytest
from benchmarks.scenes import during, waveform

import pmpssm
from radio import MODES, Radio, Sender

LENGTH = 1 << 16
PREAMBLE = waveform("qpsk", np.random.default_rng(9), 512, 0.4)
both_modes = pytest.mark.parametrize("mode", MODES)


def framed(starts, angle=10, length=LENGTH, **more):
    wave = waveform("qpsk", np.random.default_rng(1), length, 0.4)
    for start in starts:
        wave[start : start + 512] = PREAMBLE
    return Sender(angle, 12, width=0.4, wave=wave, **more)


@pytest.mark.parametrize("delays", [0, (0, 0.2, -0.15, 0.1)], ids=["one band", "bands"])
@pytest.mark.parametrize(("offset", "mode"), [(-0.002, "offline"), (0.0007, "live")])
def test_one_preamble_picks_its_sender_from_a_stronger_twin(offset, mode, delays):
    senders = framed([7001], centre=offset), Sender(-35, 35), Sender(48, 22, "qpsk", 0.4)
    radio = Radio(4, *senders, length=LENGTH, delays=delays, phase_deg=360)
    beam = radio.beam(None, mode=mode, preamble=PREAMBLE)
    assert radio.status()["locked"] is True
    assert radio.loss_db(beam) < 2


@both_modes
@pytest.mark.parametrize("start", [0, 900, 4095, 7800, 8192, 16_000])
def test_it_is_found_anywhere_in_any_window(start, mode):
    radio = Radio(4, framed([start], length=1 << 15), Sender(-35, 30), phase_deg=360)
    assert radio.loss_db(radio.beam(None, mode=mode, preamble=PREAMBLE), start=start + 2048) < 1


def test_it_is_kept_if_it_comes_while_a_survey_changes_to_bands():
    jammer = Sender(-35, 40, width=1, echoes=[(60, 0.5, 3), (-70, 0.4j, 6)])
    radio = Radio(4, framed([8192], length=LENGTH), jammer, length=LENGTH, phase_deg=360)
    beam = radio.beam(None, mode="live", preamble=PREAMBLE)
    assert radio.status()["bands"] == 256
    assert radio.loss_db(beam) < 5


def test_it_is_found_in_a_window_of_any_length():
    radio = Radio(4, framed([21_000], length=1 << 15), Sender(-35, 30), phase_deg=360)
    for snapshots in (100, 1 << 15):
        beam = radio.beam(None, preamble=PREAMBLE, snapshots=snapshots)
        assert radio.loss_db(beam, start=24_000) < 1


@both_modes
def test_a_sender_that_turns_up_elsewhere_is_found_by_its_second_preamble_from_there(mode):
    length, moved = 4 * LENGTH, 200_000
    starts = range(3000, length - 512, 20_000)
    senders = [
        framed(starts, angle, length, on=during(length, span))
        for angle, span in ((40, (0, moved)), (-5, (moved, length)))
    ]
    radio = Radio(4, *senders, Sender(-35, 30), length=length, phase_deg=360)
    assert radio.loss_db(radio.beam(None, mode=mode, preamble=PREAMBLE), 1, 225_000) < 1


@both_modes
def test_a_sender_that_drifts_is_followed(mode):
    drifting = framed(range(3000, 2 * LENGTH - 512, 20_000), 0, 2 * LENGTH, sweep=40)
    radio = Radio(4, drifting, Sender(-35, 30), length=2 * LENGTH, phase_deg=360)
    beam = radio.beam(None, mode=mode, preamble=PREAMBLE)
    assert radio.losses_db(beam, radio.spans(0, 2048, 8192), bins=1).mean() < 1.5


def test_two_channels_lock_under_a_jammer():
    senders = framed(range(3000, 60_000, 20_000)), Sender(-35, 30, width=1)
    radio = Radio(2, *senders, length=LENGTH, phase_deg=360)
    assert radio.loss_db(radio.beam(None, preamble=PREAMBLE)) < 1


@pytest.mark.parametrize("senders", [(), (framed([]), Sender(48, 0, "qpsk", 0.4))])
def test_it_does_not_lock_on_noise_or_on_the_same_modulation(senders):
    radio = Radio(4, *senders, length=LENGTH)
    radio.beam(None, preamble=PREAMBLE)
    assert radio.status()["locked"] is False


def test_beamform_warns_of_a_preamble_that_is_never_found_and_needs_no_array_for_it(recwarn):
    radio = Radio(4, Sender(12, 10, "qpsk"), Sender(-35, 30))
    beam = pmpssm.beamform(radio.samples, look=None, preamble=radio.sent[0][2000:2512])
    assert radio.loss_db(beam) < 1 and not recwarn
    with pytest.warns(UserWarning, match="the preamble was never found"):
        pmpssm.beamform(radio.samples, look=None, preamble=PREAMBLE)


@pytest.mark.parametrize(
    ("preamble", "words"),
    [([], "empty"), (np.zeros(300), "silent"), (PREAMBLE[:20], "too short"), ("ab", "one row")],
)
def test_a_useless_preamble_is_refused_with_the_cause(preamble, words):
    with pytest.raises(ValueError, match=f"preamble is.*{words}"):
        pmpssm.Engine(pmpssm.Array.ula(4), None, preamble=preamble)
