"""A KrakenSDR's load: five streams at 2.4 MS/s, smooth and in its bursts."""

from __future__ import annotations

import warnings

import numpy as np
from gnuradio import blocks, gr

from ._radio import KRAKEN_FRAME, SMOOTH_PACKET, Radio, quiet
from ._tables import RUNS, print_header, print_row
from .traffic import Traffic, busy_bands, still

SNAPSHOTS = 3 * KRAKEN_FRAME
PACES = {"smooth": SMOOTH_PACKET, "bursts": KRAKEN_FRAME}


def main() -> None:
    quiet()
    warnings.simplefilter("ignore")
    scenes = {"Still": still(), **busy_bands()}
    print("From cold. Cores are those of the whole process, for the stream's own duration.")
    print("Targets: at most one core over the null sinks, and 1 dB under offline. A receiver loses")
    print("samples that wait too long: a KrakenSDR after 437 ms, when its next frame comes.")
    titles = "Cores", "Into null sinks", "Difference", "Longest wait, ms", "Loss to offline, dB"
    print_header("Scene", "Pace", *titles)
    idle = {
        pace: np.median([into_null_sinks(scenes["Still"], packet) for _ in range(RUNS)])
        for pace, packet in PACES.items()
    }
    for name, traffic in scenes.items():
        offline_db = traffic.sinr_db(traffic.offline(SNAPSHOTS // traffic.scene.length))
        for pace, packet in PACES.items():
            cores, wait, sinr_db = np.median([live(traffic, packet) for _ in range(RUNS)], axis=0)
            loads = (f"{each:.2f}" for each in (cores, idle[pace], cores - idle[pace]))
            print_row(name, pace, *loads, f"{1e3 * wait:.0f}", f"{offline_db - sinr_db:.1f}")


def into_null_sinks(traffic: Traffic, packet: int) -> float:
    radio = Radio(traffic, SNAPSHOTS // traffic.scene.length, packet)
    for source in radio.ports:
        radio.flowgraph.connect(source, blocks.null_sink(gr.sizeof_gr_complex))
    return radio.play()


def live(traffic: Traffic, packet: int) -> tuple[float, float, float]:
    """The cores, the seconds by which the radio was behind, and the SINR in dB."""
    radio = Radio(traffic, SNAPSHOTS // traffic.scene.length, packet)
    heard = radio.last_repeat(radio.beamformer())
    return radio.play(), radio.behind, traffic.sinr_db(heard())
