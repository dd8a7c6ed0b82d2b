"""Messages that real decoders read from one antenna, from a plain beam and from ours.

The senders' levels lie from 10 dB under the decoder's threshold to 20 dB over it. So the count
moves with every few dB, and there are strong senders to cancel by mistake.
"""

from __future__ import annotations

import argparse
import shutil
import warnings
from typing import NamedTuple

import numpy as np
from scipy import fft

import pmpssm

from ._tables import print_header, print_row
from .protocols import ADSB, APRS, SENSORS, Protocol
from .scenes import Scene, Sender, circle, gaussian

ELEMENTS = 5
POSITIONS = circle(ELEMENTS, 0.4)
LEVELS_DB = (-10.0, 20.0)  # against the decoder's threshold
FADING_DB = 3.0  # by which a message may differ from its sender's level
JAMMER_DB = 30.0
SEEDS = 4


class Job(NamedTuple):
    protocol: Protocol
    senders: int
    """They are dealt out to the `looks`, and lie anywhere within the `sector`."""
    messages: int
    looks: tuple[float, ...]
    sector: float
    busy: float
    """The length of all messages over that of the stream."""
    take_turns: bool
    tuning_error: float
    """Hz, at most."""


JOBS = {
    "Direwolf": Job(APRS, 4, 20, (10,), 10, 0.6, True, 500),
    "dump1090": Job(ADSB, 12, 180, (0, 60, 120, 180, -120, -60), 30, 0.08, False, 100e3),
    "rtl_433": Job(SENSORS, 4, 20, (10,), 10, 0.25, True, 30e3),
}


class Row(NamedTuple):
    receiver: str
    is_jammed: bool


ANTENNA, PLAIN, OURS = "One antenna", "A plain beam", "Our beam"
NOISIER = "One antenna, with 3 dB more noise"
BURSTS = "`look=None, bursts=True`, uncalibrated"
REFERENCE = Row(ANTENNA, False)
TARGETS = {Row(OURS, False): 0.95, Row(OURS, True): 0.9, Row(BURSTS, True): 0.9}
"""The least share of the reference's count."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(JOBS)}")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(SEEDS))
    options = parser.parse_args()
    names = options.names or [*JOBS]
    for name in names:
        if name not in JOBS:
            parser.error(f"{name} is no decoder; choose from {', '.join(JOBS)}")
        if not shutil.which(program := JOBS[name].protocol.program):
            parser.error(f"{program} is missing; `./run test` installs it from apt")

    columns = [[decoded(JOBS[name], seed) for seed in options.seeds] for name in names]
    sent = [len(options.seeds) * JOBS[name].messages for name in names]
    print("Messages decoded. In brackets, against one antenna with no jammer: their share, that of")
    print("the worst scene, and how many of that antenna's own messages are missing.")
    print_header("Receiver", "Jammer", "Target", *map("{}, {} sent".format, names, sent))
    for row in dict.fromkeys(row for scenes in columns for row in scenes[0]):
        jammer = f"{JAMMER_DB:.0f} dB" if row.is_jammed else "None"
        target = f"{100 * TARGETS[row]:.0f} %" if row in TARGETS else ""
        print_row(row.receiver, jammer, target, *(_cell(scenes, row) for scenes in columns))


def decoded(job: Job, seed: int) -> dict[Row, set[str]]:
    """Those of the messages sent that each receiver gave, on any of its beams."""
    rng, array = np.random.default_rng(seed), pmpssm.Array(POSITIONS)
    scene, sent = _draw(job, rng)
    quiet = scene.samples - scene.arrivals[-1]
    beams = {REFERENCE: quiet[0], Row(NOISIER, False): quiet[0] + gaussian(rng, scene.length)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for is_jammed, samples in ((False, quiet), (True, scene.samples)):
            beams[Row(ANTENNA, is_jammed)] = samples[0]
            beams[Row(PLAIN, is_jammed)] = array.steering(job.looks).conj().T @ samples
            beams[Row(OURS, is_jammed)] = pmpssm.beamform(samples, array, job.looks, job.sector)
        if job.protocol is not APRS:  # whose packets fill most of the time, and so are no bursts
            gains = 10 ** (rng.normal(0, 2 / 20, ELEMENTS)) * 1j ** rng.uniform(0, 4, ELEMENTS)
            scrambled = (gains[:, None] * scene.samples).astype(np.complex64)
            beams[Row(BURSTS, True)] = pmpssm.beamform(scrambled, look=None, bursts=True)
    return {
        row: sent & set().union(*map(job.protocol.decode, np.atleast_2d(each)))
        for row, each in beams.items()
    }


def _draw(job: Job, rng: np.random.Generator) -> tuple[Scene, set[str]]:
    """A scene whose last sender is the jammer, and the messages in it."""
    protocol, order = job.protocol, rng.permutation(np.arange(job.messages) % job.senders).tolist()
    texts, messages = zip(*map(protocol.message, order, range(job.messages)), strict=True)
    lengths = np.array([len(each) for each in messages])
    length = fft.next_fast_len(int(lengths.sum() / job.busy))
    if job.take_turns:
        pauses = (length - lengths.sum()) * rng.dirichlet(np.full(job.messages + 1, 4))
        starts = np.cumsum(pauses[:-1].astype(int) + lengths) - lengths
    else:
        starts = rng.integers(length - lengths)
    waves = np.zeros((job.senders, length), np.complex64)
    for index, start, message in zip(order, starts, messages, strict=True):
        gain = 10 ** (FADING_DB * rng.uniform(-1, 1) / 20) * 1j ** rng.uniform(0, 4)
        waves[index, start : start + len(message)] += gain * message

    ranks = (rng.permutation(job.senders) + rng.random(job.senders)) / job.senders
    levels = protocol.threshold_db + np.interp(ranks, (0, 1), LEVELS_DB)
    angles = np.resize(job.looks, job.senders) + job.sector * rng.uniform(-1, 1, job.senders)
    centres = job.tuning_error / protocol.rate * rng.uniform(-1, 1, job.senders)
    senders = [
        Sender(angle, level, centre=centre, wave=wave)
        for angle, level, centre, wave in zip(angles, levels, centres, waves, strict=True)
    ]
    scene = Scene(
        POSITIONS,
        *senders,
        Sender(job.looks[0] + rng.uniform(30, 330), JAMMER_DB),
        length=length,
        seed=rng,
        position=0.01,
        gain_db=0.5,
        phase_deg=5,
        scatter=0.15,
        delays=rng.uniform(-0.02, 0.02, ELEMENTS),
    )
    return scene, set(texts)


def _cell(scenes: list[dict[Row, set[str]]], row: Row) -> str:
    if row not in scenes[0]:
        return ""
    counts, usual = (np.array([len(each[key]) for each in scenes]) for key in (row, REFERENCE))
    if row not in TARGETS:
        return str(counts.sum())
    share, worst = counts.sum() / usual.sum(), min(counts / usual)
    missing = sum(len(each[REFERENCE] - each[row]) for each in scenes)
    verdict = ", **missed**" * int(share < TARGETS[row])
    return f"{counts.sum()} ({100 * share:.0f} %, {100 * worst:.0f} %, {missing}){verdict}"


if __name__ == "__main__":
    main()
