"""What the speed benchmarks listen to, and how they tell whether the beam was right."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import pmpssm

from .scenes import CEILING_DB, Scene, Sender, Span, circle, during, line, turns

RATE = 2.4e6
LENGTH = 1 << 19
ELEMENTS = 5
LOOK, SECTOR = 10.0, 5.0
DELAY = 0.2  # samples, at most, in a still scene that needs bands
CHANNEL_CENTRE, CHANNEL_WIDTH = 1 / 8, 12_500 / RATE
PIECE = 512  # independent samples, of a sender that does not pause


@dataclass(frozen=True)
class Traffic:
    """A scene, which may be repeated, and what the beamformer is told of it."""

    scene: Scene
    wanted: int = 1
    """So many of the first senders."""
    options: dict[str, Any] = field(default_factory=lambda: {"look": LOOK, "sector": SECTOR})

    @property
    def samples(self) -> np.ndarray:
        return self.scene.samples

    @property
    def array(self) -> pmpssm.Array:
        return pmpssm.Array(self.scene.positions)

    def engine(self, **more: Any) -> pmpssm.Engine:
        return pmpssm.Engine(self.array, **self.options | more)

    def offline(self, repeats: int = 1, **more: Any) -> np.ndarray:
        """The offline engine's first beam during the last of so many `repeats`."""
        engine = self.engine(**more)
        parts: list[np.ndarray] = []
        for _ in range(repeats):
            parts = [*parts[-1:], engine.process(self.samples)]
        beams = np.hstack((*parts, engine.flush()))
        return np.atleast_2d(beams)[0, -self.scene.length :]

    def plain(self) -> np.ndarray:
        """Delay and sum; or element 0, where there is no direction."""
        look = self.options["look"]
        return self.samples[0] if look is None else self.array.steering(look).conj() @ self.samples

    def sinr_db(self, beam: np.ndarray) -> float:
        """The mean over the wanted senders' turns, each in its own band and up to CEILING_DB."""
        return _mean([self.scene.sinr_db(beam, index, *span) for index, span in self._turns()])

    def best_db(self, bins: int = 1) -> float:
        """`sinr_db` of MVDR on the truth of each turn."""
        return _mean([self.scene.best_db(index, *span, bins) for index, span in self._turns()])

    def _turns(self) -> list[tuple[int, Span]]:
        return [
            (index, span)
            for index, sender in enumerate(self.scene.senders[: self.wanted])
            for span in self.scene.spans(index, int(max(PIECE / sender.width, 2048)))
        ]


def still(size: int = ELEMENTS, delay: float = 0.0, length: int = 1 << 18) -> Traffic:
    """A 0 dB signal and two 30 dB jammers on a line. Channels are up to `delay` samples apart."""
    senders = Sender(LOOK + 2, 0, "qpsk"), Sender(-35, 30), Sender(50, 30)
    delays = delay * np.cos(2 * np.arange(size))
    return Traffic(Scene(line(size), *senders, length=length, position=0.02, delays=delays))


def packets() -> Traffic:
    """Two stations take turns in the sector, among twelve all round who ask nobody. 1 to 2 ms."""
    rng, lasting = np.random.default_rng(1), (2400, 4800)
    wanted = _in_turns(rng, (LOOK - 3, LOOK + 3), (10, 20), lasting, (2000, 20_000), 0.4)
    others = [
        _in_turns(rng, [angle], (15, 30), lasting, (0, 100_000), 0.4)[0]
        for angle in _elsewhere(rng, 12)
    ]
    return Traffic(_received(*wanted, *others), len(wanted))


def squitters() -> Traffic:
    """Bursts of 120 us, 2000 a second: four aircraft in the sector, twelve outside; a jammer."""
    rng, lasting = np.random.default_rng(2), (288, 288)
    wanted = _in_turns(rng, LOOK + rng.uniform(-4, 4, 4), (8, 22), lasting, (100, 9000), 0.7)
    others = _in_turns(rng, _elsewhere(rng, 12), (8, 30), lasting, (0, 2600), 0.7)
    return Traffic(_received(*wanted, *others, Sender(150, 20)), len(wanted))


def channel() -> Traffic:
    """12.5 kHz of FM, another sender on that channel, and eight louder neighbours who key up."""
    rng, in_band_db = np.random.default_rng(3), 10 * np.log10(CHANNEL_WIDTH)
    offsets = np.array((0, 0, -70, -41, -12, -4, -2, 2, 6, 33)) * CHANNEL_WIDTH
    levels = in_band_db + np.array((18, 22, *rng.uniform(20, 45, 8)))
    ons: list[Any] = [1.0, 1.0]
    ons += [
        during(LENGTH, *turns(rng, LENGTH, 1, (40_000, 200_000), (0, 100_000))[0]) for _ in range(8)
    ]
    senders = [
        Sender(angle, level, "fm", CHANNEL_WIDTH, CHANNEL_CENTRE + offset, on=on)
        for angle, level, offset, on in zip(
            (LOOK + 2, *_elsewhere(rng, 9)), levels, offsets, ons, strict=True
        )
    ]
    return Traffic(_received(*senders))


def tuned(traffic: Traffic) -> Traffic:
    """The same, with the first sender's channel as `wanted_band`."""
    sender = traffic.scene.senders[0]
    band = tuple((sender.centre + side * sender.width / 2) * RATE for side in (-1, 1))
    options = traffic.options | {"wanted_band": band, "sample_rate": RATE}
    return Traffic(traffic.scene, traffic.wanted, options)


def fading() -> Traffic:
    """One sender, with a Doppler spread of 50 Hz, on uncalibrated channels."""
    scene = _received(Sender(LOOK, 8, "qpsk", 0.4, fading=50 / RATE), phase_deg=360)
    return Traffic(scene, 1, {"look": None, "sources": 1})


def sensors() -> Traffic:
    """Six senders key up for 1 ms from anywhere, under a jammer, on uncalibrated channels."""
    rng = np.random.default_rng(4)
    wanted = _in_turns(rng, _elsewhere(rng, 6), (5, 20), (2400, 2400), (2000, 16_000), 0.2)
    scene = _received(*wanted, Sender(0, 30), phase_deg=360)
    return Traffic(scene, len(wanted), {"look": None, "bursts": True})


def busy_bands() -> dict[str, Traffic]:
    crowded = channel()
    return {
        "Packets": packets(),
        "Squitters": squitters(),
        "A narrow channel in a crowd": crowded,
        "The same, with `wanted_band`": tuned(crowded),
    }


def _received(*senders: Sender, phase_deg: float = 5.0) -> Scene:
    errors: dict[str, Any] = {"position": 0.01, "gain_db": 0.5, "scatter": 0.1}
    return Scene(circle(ELEMENTS, 0.4), *senders, length=LENGTH, phase_deg=phase_deg, **errors)


def _elsewhere(rng: np.random.Generator, count: int) -> np.ndarray:
    return LOOK + rng.uniform(35, 325, count)


def _in_turns(
    rng: np.random.Generator,
    angles: Any,
    levels_db: tuple[float, float],
    lasting: Span,
    pausing: Span,
    width: float,
) -> list[Sender]:
    timetable = turns(rng, LENGTH, len(angles), lasting, pausing)
    return [
        Sender(angle, rng.uniform(*levels_db), "qpsk", width, on=during(LENGTH, *spans))
        for angle, spans in zip(angles, timetable, strict=True)
    ]


def _mean(sinrs_db: Sequence[float]) -> float:
    return float(np.mean(np.clip(sinrs_db, -10, CEILING_DB)))
