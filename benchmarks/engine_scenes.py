"""Random scenes through the engine: still ones, turns, bursts and echoes, on imperfect receivers.

A scene's loss is the mean over its pieces, against the best weights for each piece. A piece is a
turn or a burst after the first quarter, or the end of a sender who stays on.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from pmpssm import Array, Engine, beamform
from pmpssm.stats.calibration import Equaliser, fit_calibration
from pmpssm.stats.windows import measure_window

from .accuracy import table
from .random_scenes import resolvable
from .scenes import CEILING_DB, Echo, Scene, Sender, Span, circle, during, line, pulses, turns

LENGTH, JUDGED = 1 << 16, 20_000  # the last so many samples, one period of the pulses
SECTOR = 8.0
KINDS = {"still": 0.4, "turns": 0.2, "bursts": 0.2, "echoes": 0.2}  # and each one's share
WAVEFORMS = ("noise", "qpsk", "fm", "chirp")  # the last for interferers alone
TARGET_DB, CANCELLED_DB, HARM_DB = 4.0, 10.0, 3.0
FIRST_SEED = 10_000  # lower ones are for development and tests, and would flatter the result


@dataclass(frozen=True)
class Plan:
    """What `Scene` needs, and what the engine is told."""

    kind: str
    positions: np.ndarray
    look: float
    wanted: list[Sender]
    others: list[Sender]
    receiver: dict[str, Any]
    """Arguments of `Scene`."""

    def scene(self) -> Scene:
        return Scene(self.positions, *self.wanted, *self.others, **self.receiver)

    def pieces(self, scene: Scene) -> list[tuple[int, Span]]:
        """Each one's sender and span, in the order of time."""
        if np.isscalar(self.wanted[0].on):
            return [(0, (scene.length - JUDGED, scene.length))]
        pieces = [(index, span) for index in range(len(self.wanted)) for span in scene.spans(index)]
        return sorted((each for each in pieces if each[1][0] >= LENGTH // 4), key=lambda p: p[1])


class Outcome(NamedTuple):
    """SINRs in dB, one for each piece and counted up to the ceiling."""

    kind: str
    best: np.ndarray
    beam: np.ndarray
    plain: np.ndarray
    estimate_error: float
    """Of the last `sinr_db` against the SINR over the whole rate. NaN if the signal pauses."""
    faults: list[str]
    bands: int

    @property
    def losses(self) -> np.ndarray:
        """A piece that beats the fixed weights makes up for no other."""
        return np.maximum(self.best - self.beam, 0)

    @property
    def loss(self) -> float:
        return float(self.losses.mean())

    @property
    def plain_beam_loss(self) -> float:
        return float(np.maximum(self.best - self.plain, 0).mean())

    @property
    def is_behind(self) -> bool:
        return self.loss > self.plain_beam_loss + HARM_DB


def random_plan(seed: int, kind: str | None = None) -> Plan:
    rng = np.random.default_rng(seed)
    drawn = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    kind = kind or drawn
    if rng.random() < 0.35:
        positions, look, sky = circle(5, rng.uniform(0.3, 0.42)), rng.uniform(0, 360), (0, 360)
    else:
        positions = line(int(rng.choice((2, 3, 4, 4, 6, 8, 12))))
        look, sky = rng.uniform(-45, 45), (-80, 80)
    size = len(positions)

    def outside(count: int) -> tuple[float, ...]:
        return resolvable(Array(positions), look, SECTOR, rng.uniform(*sky, 400), count)

    def sometimes(chance: float, value: Any, otherwise: Any = None) -> Any:
        return value if rng.random() < chance else otherwise

    def pulsed(duty: float) -> np.ndarray:
        return pulses(LENGTH, JUDGED, duty, int(rng.integers(JUDGED)))

    def in_bursts() -> np.ndarray:
        return during(LENGTH, *turns(rng, LENGTH, 1, (1000, 5000), (2000, 12_000))[0])

    def echoes(angles: Iterable[float]) -> list[Echo]:
        """3 to 20 dB under the direct path, and up to eight samples behind it."""
        turn = 2j * np.pi
        return [
            Echo(
                each, 10 ** rng.uniform(-1, -0.15) * np.exp(turn * rng.random()), rng.uniform(0, 8)
            )
            for each in angles
        ]

    waveform, width = str(rng.choice(WAVEFORMS[:3])), rng.uniform(0.2, 0.9)
    wanted = [Sender(look + rng.uniform(-5, 5), rng.uniform(-5, 20), waveform, width)]
    others = [
        Sender(
            angle,
            rng.uniform(10, 45),
            str(rng.choice(WAVEFORMS)),
            rng.uniform(0.2, 1),
            on=sometimes(0.2, pulsed(rng.uniform(0.05, 0.5)), 1.0),
        )
        for angle in outside(int(rng.integers(min(max(size - 2, 1), 4))) + 1)
    ]
    if kind == "still":
        wanted[0].on = sometimes(0.15, pulsed(0.3), 1.0)
    else:
        others = sometimes(0.25, [], others)  # where a beamformer can only do harm
    if kind == "turns":
        wanted = [
            Sender(look + rng.uniform(-7, 7), rng.uniform(5, 30), waveform, width, on=on)
            for spans in turns(rng, LENGTH, int(rng.integers(2, 5)), (1500, 10_000), (0, 3000))
            for on in [during(LENGTH, *spans)]
        ]
    elif kind == "bursts":
        wanted = [replace(wanted[0], level_db=rng.uniform(5, 30), on=in_bursts())]
        others = [replace(each, on=sometimes(0.5, in_bursts(), each.on)) for each in others]
    elif kind == "echoes":
        wanted[0].echoes = echoes(rng.uniform(*sky, rng.integers(1, 3)))
        # An interferer's echo from the sector would have as good a claim as the signal.
        others = [replace(each, echoes=echoes(outside(int(rng.integers(3))))) for each in others]
    # An image is one more interferer for each loud source, so it needs a spare element.
    has_spare, roughness = size > 2 * len(others) + 1, rng.random()
    receiver = {
        "length": LENGTH,
        "seed": (seed, 1),
        "position": 0.03 * roughness,
        "gain_db": roughness,
        "phase_deg": 8 * roughness,
        "scatter": 0.05 * roughness,
        "delays": sometimes(0.3, rng.uniform(0, 0.3) * rng.uniform(-1, 1, size), 0.0),
        "dc_db": sometimes(0.3, rng.uniform(0, 20)),
        "image_db": sometimes(0.3 * has_spare, rng.uniform(-45, -30)),
    }
    return Plan(kind, positions, look, wanted, others, receiver)


def judge(plan: Plan, **options: Any) -> Outcome:
    scene, array = plan.scene(), Array(plan.positions)
    engine = Engine(array, plan.look, SECTOR, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        beam = np.concatenate((engine.process(scene.samples), engine.flush()))
    plain, status = array.steering(plan.look).conj() @ scene.samples, engine.status()
    pieces = plan.pieces(scene)
    sinrs = [
        (scene.best_db(index, *span), *(scene.sinr_db(y, index, *span) for y in (beam, plain)))
        for index, span in pieces
    ]
    error = np.nan
    if np.isscalar(plan.wanted[0].on) and status["sinr_db"] is not None:
        measured = scene.sinr_db(beam, 0, *pieces[0][1], width=1)
        error = min(status["sinr_db"], CEILING_DB) - min(measured, CEILING_DB)
    best, got, fixed = np.minimum(sinrs, CEILING_DB).T
    return Outcome(plan.kind, best, got, fixed, error, status["faults"], status["bands"])


def describe(seed: int) -> None:
    plan = random_plan(seed)
    scene, outcome = plan.scene(), judge(plan)
    shape = "circle" if plan.positions[:, 1].any() else "line"
    print(f"Seed {seed}: {plan.kind}, a {shape} of {len(plan.positions)}, look {plan.look:.1f}")
    given = {key: value for key, value in plan.receiver.items() if np.any(value)}
    print(*(f"{key} {np.round(value, 2)}" for key, value in given.items()), sep=", ")
    table(
        ("Sender", "Angle", "dB", "Waveform", "Width in %", "On", "Echoes: angle, dB, delay"),
        [
            (
                f"{index}, {'wanted' if index < len(plan.wanted) else 'other'}",
                *(each.angle, each.level_db, each.kind, round(100 * each.width)),
                "always" if np.isscalar(each.on) else scene.spans(index),
                "; ".join(
                    f"{angle:.0f}, {20 * np.log10(abs(gain)):.0f}, {delay:.1f}"
                    for angle, gain, delay in each.echoes
                ),
            )
            for index, each in enumerate(scene.senders)
        ],
    )
    sinrs = np.transpose((outcome.best, outcome.beam, outcome.plain))
    table(
        ("Sender", "Piece", "Best SINR", "The engine", "Delay and sum"),
        [(*piece, *row) for piece, row in zip(plan.pieces(scene), sinrs, strict=True)],
    )
    print(f"\nLoss {outcome.loss:.1f} dB. At the end: {outcome.bands} bands, {outcome.faults}")


def _random_outcome(seed: int) -> Outcome:
    return judge(random_plan(seed))


def uncalibrated_plan(seed: int, kind: str = "still") -> Plan:
    """With arbitrary phases, and a signal so strong that a plain beam is of some use."""
    plan = random_plan(seed, kind)
    return replace(
        plan,
        wanted=[replace(each, level_db=25) for each in plan.wanted],
        others=[replace(each, level_db=5 + each.level_db / 2) for each in plan.others],
        receiver={**plan.receiver, "phase_deg": 360},
    )


def _room_loss(seed: int) -> float:
    plan = random_plan(seed, "turns")
    return judge(replace(plan, receiver={**plan.receiver, "scatter": 0.5})).loss


def _uncalibrated_counts(kind: str, seed: int) -> tuple[bool, ...]:
    outcome = judge(uncalibrated_plan(seed, kind))
    return True, bool(outcome.faults), outcome.is_behind, outcome.is_behind and not outcome.faults


def _delayed_plan(seed: int, most: float, width: float, length: int = LENGTH) -> Plan:
    """A Gaussian signal under a 45 dB jammer, on channels up to `most` samples from the first."""
    delays = np.random.default_rng((seed, 2)).uniform(-most, most, 4) * (0, 1, 1, 1)
    errors = {"gain_db": 0.5, "phase_deg": 5, "scatter": 0, "delays": delays}
    wanted, jammer = Sender(12, 10, width=width), Sender(-35, 45, width=1)
    return Plan("still", line(4), 10, [wanted], [jammer], {"length": length, "seed": seed} | errors)


def _delayed_loss(seed: int) -> float:
    return judge(_delayed_plan(seed, 0.5, 0.8, 4 * LENGTH)).loss


def _calibrated_loss(seed: int) -> float:
    """After a calibration on a 30 dB emitter, against the best without the delays."""
    plan = _delayed_plan(seed, 20, 1)
    array, alone = Array(plan.positions), replace(plan, wanted=[Sender(10, 30, width=1)], others=[])
    reference = np.ascontiguousarray(alone.scene().samples.T)
    fit = fit_calibration(measure_window(reference), reference, array.steering(plan.look))
    equaliser = Equaliser(fit.calibration)
    samples = np.vstack((equaliser.process(plan.scene().samples.T), equaliser.flush()))
    aligned = replace(plan, receiver={**plan.receiver, "delays": 0.0}).scene()
    beam = beamform(samples.T, array, plan.look, SECTOR)
    return aligned.loss_db(beam, 0, LENGTH - JUDGED - 1024, LENGTH - 1024)


def _report(seeds: range, outcomes: list[Outcome]) -> None:
    ranks = (50, 90, 99, 100)
    rows = {"The engine": [each.loss for each in outcomes]}
    rows |= {f"on {kind}": [each.loss for each in outcomes if each.kind == kind] for kind in KINDS}
    rows["its worst piece"] = [each.losses.max() for each in outcomes]
    rows["Delay and sum"] = [each.plain_beam_loss for each in outcomes]
    table(
        ("Loss in dB", "Scenes", *(f"{rank} %" for rank in ranks)),
        [(name, len(each), *np.percentile(each, ranks)) for name, each in rows.items() if each],
    )
    quiet = [each for each in outcomes if not each.faults]
    counts = {
        f"lost over {TARGET_DB:g} dB (target: 1 %)": [each.loss > TARGET_DB for each in outcomes],
        "ended in bands": [each.bands > 1 for each in outcomes],
        "ended with a fault": [bool(each.faults) for each in outcomes],
        f"lost over {CANCELLED_DB:g} dB unflagged": [each.loss > CANCELLED_DB for each in quiet],
        "were over 3 dB behind delay and sum unflagged": [each.is_behind for each in quiet],
        "had sinr_db over 3 dB off unflagged": [abs(each.estimate_error) > 3 for each in quiet],
    }
    print(f"\nOf {len(seeds)} scenes:")
    for text, holds in counts.items():
        print(f"  {sum(holds)} {text}")
    worst = sorted(zip(seeds, outcomes, strict=True), key=lambda pair: -pair[1].loss)[:20]
    print("The worst seeds:", ", ".join(f"{k} ({each.kind}) {each.loss:.1f}" for k, each in worst))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.engine_scenes", description=__doc__)
    parser.add_argument("scenes", nargs="?", type=int, default=1000, metavar="SCENES")
    parser.add_argument("--first", type=int, default=FIRST_SEED, help="the first scene's seed")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default one a core")
    parser.add_argument("--brief", action="store_true", help="skip wrong geometry and delays")
    parser.add_argument("--describe", type=int, metavar="SEED", help="one scene, piece by piece")
    args = parser.parse_args()
    if args.describe is not None:
        return describe(args.describe)

    def each_of(function: Callable[[int], Any], seeds: Iterable[int]) -> list[Any]:
        return Parallel(args.jobs)(delayed(function)(seed) for seed in seeds)

    seeds = range(args.first, args.first + args.scenes)
    _report(seeds, each_of(_random_outcome, seeds))
    if args.brief:
        return
    sizes = {seed: len(random_plan(seed).positions) for seed in seeds[: len(seeds) // 3]}
    rows = []
    for (least, most), kind in product(((3, 4), (5, 5), (6, 12)), ("still", "turns")):
        if chosen := [seed for seed, size in sizes.items() if least <= size <= most]:
            counts = np.sum(each_of(partial(_uncalibrated_counts, kind), chosen), 0)
            elements = " to ".join(map(str, sorted({least, most})))
            rows.append((f"{elements}, {kind}", *counts))
    behind = "Over 3 dB behind a plain beam", "and no fault"
    table(("Elements, with arbitrary phases", "Scenes", "With a fault", *behind), rows)
    losses = np.percentile(each_of(_room_loss, sizes), (50, 90, 99))
    print("\nTurns in a room, 50, 90 and 99 %:", *(f"{each:.1f}" for each in losses), "dB")
    print("\nA Gaussian signal and a 45 dB jammer, 20 draws of the channels' delays:")
    for text, function, target in (
        ("up to half a sample", _delayed_loss, 3),
        ("up to 20 samples, after calibration", _calibrated_loss, 1),
    ):
        losses = each_of(function, range(20))
        median, worst = np.percentile(losses, (50, 100))
        print(f"  {text}: median {median:.1f} dB, worst {worst:.1f} (target {target})")


if __name__ == "__main__":
    main()
