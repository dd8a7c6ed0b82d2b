"""The live block at twice the rate at which the engine can fit every change."""

from __future__ import annotations

import threading
import warnings

import numpy as np

from pmpssm.engine.faults import Cause

from ._radio import KRAKEN_FRAME, Radio, quiet
from ._tables import RUNS, print_header, print_row
from .offline import timed
from .traffic import Traffic, channel, packets, squitters

SECONDS = 3.0
OVERLOAD = 2.0
PACKET_SECONDS = 0.005
POLL_SECONDS = 0.25


def main() -> None:
    quiet()
    warnings.simplefilter("ignore")
    print("It can fit its settled offline rate. Rates are in MS/s, and SINRs in dB. A sample")
    print(f"counts as dropped if it never leaves, or if the radio must hold over {KRAKEN_FRAME}.")
    titles = "Says so", "Longest wait, ms", "Dropped", "SINR", "Plain beam", "Offline"
    print_header("Scene", "It can fit", "It is given", *titles)
    scenes = {"Packets": packets, "Squitters": squitters, "A narrow channel in a crowd": channel}
    for name, make in scenes.items():
        print_row(name, *_compared(make()))


def overloaded(traffic: Traffic, rate: float) -> tuple[bool, float, int, float]:
    """Whether a status told of it, the longest wait in seconds, the samples dropped, the SINR."""
    length = traffic.scene.length
    radio = Radio(traffic, int(np.ceil(SECONDS * rate / length)), int(PACKET_SECONDS * rate), rate)
    beam = radio.beamformer(sample_rate=rate)
    heard, says_so = radio.last_repeat(beam), False
    player = threading.Thread(target=radio.play)
    player.start()
    while player.is_alive() and not says_so:
        player.join(POLL_SECONDS)
        says_so = Cause.OVERLOAD.value in beam.status()["faults"]
    player.join()
    output = heard()
    dropped = length - len(output) + max(radio.backlog - KRAKEN_FRAME, 0)
    return (
        says_so,
        radio.behind,
        dropped,
        traffic.sinr_db(np.pad(output, (0, length - len(output)))),
    )


def _compared(traffic: Traffic) -> list[str]:
    engine = traffic.engine()
    times = [timed(lambda: engine.process(traffic.samples))[0] for _ in range(1 + RUNS)]
    fitted = traffic.scene.length / float(np.median(times[1:]))  # once it has settled
    results = np.array([overloaded(traffic, OVERLOAD * fitted) for _ in range(RUNS)])
    _, wait, dropped, sinr_db = np.median(results, axis=0)
    sinrs = sinr_db, traffic.sinr_db(traffic.plain()), traffic.sinr_db(traffic.offline(2))
    return [
        *(f"{each * fitted / 1e6:.1f}" for each in (1, OVERLOAD)),
        f"{results[:, 0].sum():.0f} of {RUNS} runs",
        f"{1e3 * wait:.0f}",
        f"{dropped:.0f}",
        *(f"{each:.1f}" for each in sinrs),
    ]
