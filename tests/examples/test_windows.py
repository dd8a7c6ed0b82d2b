"""The Qt examples do what their notes say, when their own controls are moved."""

import re
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from gnuradio import blocks, pmpssm
from PyQt5.QtWidgets import QCheckBox

from pmpssm import METHODS


def drag(example, variable, value):
    getattr(example, f"_{variable}_win").d_widget.counter.setValue(value)


def tick(example, label):
    (box,) = (each for each in example.findChildren(QCheckBox) if label in each.text())
    box.click()


def loss_db(example, meter=None, count=2):
    """Below the optimum, over the last windows. NaN until there are enough."""
    got, best = (
        (meter or example.measured).sinr_db(),
        (meter or example.true_sinr).optimal_sinr_db(),
    )
    got, best = got[-count:], best[-count:]
    return best.mean() - got.mean() if len(got) == len(best) == count else np.nan


def wait_for_windows(desktop, meter, count):
    enough = len(meter.sinr_db()) + count
    desktop.wait_until(lambda: len(meter.sinr_db()) >= enough)


def shown_gain_db(example, angle):
    """The lowest gain within a degree of `angle` in the display's polar plot, or NaN."""
    widget = example.display.widget()
    radius, angles = np.hypot(*widget.pattern.curve.getData()), widget.spectrum.curve.getData()[0]
    return 60 * (radius[np.abs(angles - angle) < 1].min() - 1) if len(angles) else np.nan


def passes(example, signal, jammer):
    return shown_gain_db(example, signal) > -4 and shown_gain_db(example, jammer) < -35


def test_in_the_playground_dragging_a_jammer_moves_the_null(start, desktop):
    example = start("playground")
    desktop.wait_until(lambda: passes(example, 12, -35) and loss_db(example) < 1)
    assert shown_gain_db(example, -10) > -25
    tick(example, "Hold")
    drag(example, "jammer_1", -10)
    desktop.wait_until(lambda: loss_db(example) > 15)
    tick(example, "Hold")
    desktop.wait_until(lambda: passes(example, 12, -10) and loss_db(example) < 1)


def test_the_playground_holds_its_beam_with_every_trouble_switched_on(start, desktop):
    example = start("playground")
    for name, value in {"jammer_duty": 30, "jammer_speed": 2, "channel_delay": 0.5}.items():
        drag(example, name, value)
    example._signal_waveform_combo_box.setCurrentText("qpsk")
    example._jammer_waveform_combo_box.setCurrentText("chirp")
    tick(example, "DC spike")
    tick(example, "IQ image")
    wait_for_windows(desktop, example.measured, 4)
    desktop.wait_until(lambda: loss_db(example) < 3 and example.beamformer.status()["bands"] > 1)
    figures = re.findall(r"<b>(.*?) dB</b>", example.readout.text())
    assert len(figures) == 3 and all(re.fullmatch(r"-?\d+\.\d", each) for each in figures)


def test_the_playground_follows_senders_that_take_turns_in_each_form(start, desktop):
    def prepare(example):
        tick(example, "take turns")
        drag(example, "signal_duty", 50)

    example = start("playground", prepare)

    def reaches_the_optimum(wanted):
        example._wanted_combo_box.setCurrentText(wanted)
        wait_for_windows(desktop, example.measured, 3)
        desktop.wait_until(lambda: example.measured.sinr_db()[-3:].min() > 13)  # of 16 dB

    reaches_the_optimum("A direction")
    reaches_the_optimum("Whatever keys up")
    drag(example, "phase_error_deg", 180)
    reaches_the_optimum("A channel")
    example._wanted_combo_box.setCurrentText("The strongest sender")
    desktop.wait_until(lambda: example.measured.sinr_db()[-3:].max() < 0)
    drag(example, "inr_db", -10)
    reaches_the_optimum("The strongest sender")


def test_the_playground_offers_every_method(start, desktop):
    example = start("playground")
    chooser = example._method_combo_box
    assert [chooser.itemText(index) for index in range(chooser.count())] == list(METHODS)
    desktop.wait_until(lambda: loss_db(example) < 1)
    chooser.setCurrentText("delay-and-sum")
    summary = example.display.widget().summary
    desktop.wait_until(lambda: "delay-and-sum" in summary.text() and loss_db(example) > 10)


def test_in_the_papers_scene_the_published_method_needs_a_true_array(start, desktop):
    example = start("paper_scene_qt")
    paper, adaptive = (
        partial(loss_db, example, meter, 10)
        for meter in (example.paper_sinr, example.adaptive_sinr)
    )
    desktop.wait_until(lambda: passes(example, 13, 30) and paper() > 3 and adaptive() < 0.5)
    assert example.weight_update.status()["method"] == "pmp-ssm"
    drag(example, "position_error", 0)
    desktop.wait_until(lambda: paper() < 1 and adaptive() < 1)


def test_the_canceller_takes_out_the_noise_wherever_it_is(start, desktop):
    example = start("noise_canceller")

    def sinr_db():
        return max(example.measured.sinr_db()[-1:], default=np.nan)

    # 10 dB, twice that from two antennas, and a ninth of the noise: about 22 dB.
    desktop.wait_until(lambda: sinr_db() > 17 and "SINR" in example.readout.text())
    drag(example, "noise_angle", 70)
    wait_for_windows(desktop, example.measured, 3)
    desktop.wait_until(lambda: sinr_db() > 17)
    tick(example, "Bypass")
    desktop.wait_until(lambda: sinr_db() < -10)


def test_the_fm_station_is_heard_only_through_the_beamformer(start, desktop):
    audio = blocks.vector_sink_f()
    example = start("nbfm", lambda each: each.connect(each.loudness, audio), audio_device="null")

    def sinad_db():
        """Of the next note that is heard whole: the strongest of the tune's, over all else."""
        audio.reset()
        desktop.wait_until(lambda: len(audio.data()) > 19_200)
        pieces = np.reshape(audio.data()[:19_200], (4, -1)) * np.hanning(4800)
        powers, frequencies = np.abs(np.fft.rfft(pieces)) ** 2, np.fft.rfftfreq(4800, 1 / 48e3)
        notes = powers @ (np.abs(frequencies[:, None] - [440, 552, 660, 880]) < 30)
        return 10 * np.log10(np.max(notes / (powers.sum(1, keepdims=True) - notes)))

    assert any(sinad_db() > 20 for _ in range(5))
    tick(example, "Bypass")
    assert any(sinad_db() < 0 for _ in range(5))


def test_the_qpsk_link_has_four_points_only_behind_the_beamformer(start, desktop):
    taps = {name: blocks.vector_sink_c() for name in ("antenna", "beam")}

    def tap(example):
        for name, sink in taps.items():
            example.connect(getattr(example, f"{name}_carrier"), sink)

    def modulation_error_ratio_db(name):
        symbols = np.array(taps[name].data()[-2000:])
        folded = np.abs(symbols.real) + 1j * np.abs(symbols.imag)
        ideal = (1 + 1j) * np.mean([folded.real, folded.imag])
        return 10 * np.log10(abs(ideal) ** 2 / np.mean(np.abs(folded - ideal) ** 2))

    example = start("qpsk_link", tap)
    for inr_db in (30, 60):
        drag(example, "inr_db", inr_db)
        enough = len(taps["beam"].data()) + 20_000  # more than the buffers hold from before
        desktop.wait_until(lambda n=enough: all(len(each.data()) > n for each in taps.values()))
        desktop.wait_until(lambda: modulation_error_ratio_db("beam") > 18)
        assert modulation_error_ratio_db("antenna") < 6


def test_the_ofdm_modem_gets_its_packets_only_through_the_beamformer(start, desktop):
    example = start("ofdm_link")

    def share_received():
        """Of the next 100 packets."""
        counts = [
            lambda: example.receiver_input.nitems_read(0) / example.packet_samples,
            lambda: example.good_packets.nitems_read(0) / example.packet_bytes,
        ]
        sent, good = (count() for count in counts)
        desktop.wait_until(lambda: counts[0]() > sent + 100)
        return (counts[1]() - good) / (counts[0]() - sent)

    assert any(share_received() > 0.9 for _ in range(8))
    tick(example, "Bypass")
    assert any(share_received() == 0 for _ in range(4))
    assert re.match(r"Packets: [1-9]\d+ good of \d+;", example.readout.text())


def test_the_uncalibrated_link_locks_on_its_preamble(start, desktop):
    example = start("preamble_link")

    def sinr_db():
        return max(example.measured.sinr_db()[-1:], default=np.nan)

    # Two antennas allow about 17 dB.
    desktop.wait_until(lambda: "Locked" in example.readout.text() and sinr_db() > 14)
    drag(example, "jammer", -50)
    wait_for_windows(desktop, example.measured, 4)
    desktop.wait_until(lambda: sinr_db() > 14)
    tick(example, "Bypass")
    desktop.wait_until(lambda: sinr_db() < -10)


def test_each_of_two_beams_has_its_own_station(start, desktop):
    qpsk, fm = pmpssm.reference_sinr_sink(8192, spread=16), blocks.vector_sink_c()

    def tap(example):
        example.connect((example.beamformer, 0), (qpsk, 0))
        example.connect((example.source, 6), (qpsk, 1))
        example.connect((example.beamformer, 1), fm)

    def fm_sinr_db():
        """Half of the noise shows in the envelope, which FM keeps constant."""
        envelope = np.abs(fm.data()[-8192:])
        return 10 * np.log10(envelope.mean() ** 2 / (2 * envelope.var()))

    example = start("two_beams", tap)
    wait_for_windows(desktop, qpsk, 2)
    # Six antennas allow at most 17.8 and 37.8 dB.
    desktop.wait_until(lambda: qpsk.sinr_db()[-1] > 16 and fm_sinr_db() > 35)
    drag(example, "look_1", 55)
    desktop.wait_until(lambda: qpsk.sinr_db()[-1] > 16 and fm_sinr_db() < 5)


def test_the_replay_makes_its_recording_and_follows_the_jammer(start, desktop):
    example = start("replay")

    def moving_jammer():
        return max(example.beamformer.status()["interferer_angles"], default=np.nan)

    for angle in (34, 38):
        desktop.wait_until(lambda angle=angle: abs(moving_jammer() - angle) < 1.5)
    desktop.wait_until(lambda: passes(example, 12, -40))
    drag(example, "look", -40)
    desktop.wait_until(lambda: passes(example, -40, 12))


def test_the_kraken_finds_its_signal_across_north(start, desktop):
    example = start("kraken")
    desktop.wait_until(lambda: passes(example, 357, 100) and passes(example, 357, 230))
    status = example.beamformer.status
    desktop.wait_until(lambda: status()["signal_angle"] == pytest.approx(357, abs=3))
    drag(example, "look", 100)
    desktop.wait_until(lambda: passes(example, 100, 230))


def test_the_solver_process_nulls_the_jammers_of_the_radio_process(compiled):
    # Sockets in the test's own folder, in place of the loopback ports.
    addresses = ["--covariance-address", "ipc://covariances", "--weights-address", "ipc://weights"]
    started = []

    def launch(name):
        command = [sys.executable, f"{name}.py", *addresses]
        where = {"cwd": compiled.folder, "env": compiled.variables}
        started.append(subprocess.Popen(command, **where, stdout=subprocess.PIPE, text=True))
        return started[-1]

    try:
        lines = launch("zmq_radio").stdout
        sinrs_db = (float(found[1]) for line in lines if (found := re.search(r"SINR +(\S+)", line)))
        assert next(sinrs_db) < -20
        solver = launch("zmq_solver")
        assert any(sinr_db > 16.8 for sinr_db in sinrs_db)  # six elements allow 17.8 dB
        solver.terminate()
        assert solver.wait(30) == 0
        assert next(sinrs_db) > 16.8
    finally:
        for process in started:
            process.kill()
            process.communicate()
