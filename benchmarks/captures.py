"""Every method's SINR loss on real captures: ./run python -m benchmarks.captures FOLDER

FOLDER holds Mikko Laakso's captures (Aalto University), signal66.mat to signal130.mat: the folder
`signals` of https://github.com/mlaaks/NFLOPnet. Each has one emitter, so the sum of two is a scene
whose truth is known. docs/results.md gives the method. The engine also separates each pair
with `sources=2`, after each channel has been turned by a random phase.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from pmpssm import METHODS, Array, Engine, design
from pmpssm.cli.own_method import METHOD_HELP, method_from
from pmpssm.methods import MethodFunction

from .scenes import weights_loss_db

ARRAY = Array.ula(9)
FIRST_FILES = (66, 92, 118)  # at 3, 4 and 5 m
ANGLES = range(-30, 31, 5)  # of the files from each first one on
SECTOR = 8.0
TRAINING, LENGTH = 4096, 16384  # snapshots; those after the training give the truth
SIRS_DB = (-20, -10, 0, 10)
GAPS_DB, TARGET_DB = (-10, -5, 0, 5, 10), 1.5  # between two senders that are both wanted


@dataclass(frozen=True, eq=False)
class Capture:
    """One emitter, scaled to unit power."""

    training: np.ndarray
    """The first snapshots, (K, M)."""
    later: np.ndarray
    """The covariance of the rest."""

    @classmethod
    def read(cls, path: Path) -> Capture:
        with path.open("rb") as file:
            samples = np.ascontiguousarray(loadmat(file)["X"][:LENGTH], np.complex64)
        samples /= np.linalg.norm(samples) / samples.size**0.5
        return cls(samples[:TRAINING], covariance(samples[TRAINING:]))


def covariance(samples: np.ndarray) -> np.ndarray:
    """Of (K, M) `samples`."""
    exact = samples.astype(complex)
    return exact.T @ exact.conj() / len(exact)


def mixed_samples(wanted: Capture, jammer: Capture, sir_db: float) -> np.ndarray:
    return wanted.training + 10 ** (-sir_db / 20) * jammer.training


def loss_db(weights: np.ndarray, wanted: Capture, jammer: Capture, sir_db: float) -> float:
    """The signal is the rank-one part of `wanted`; the rest of that capture counts as noise."""
    powers, vectors = np.linalg.eigh(wanted.later)
    noise = (vectors[:, :-1] * powers[:-1]) @ vectors[:, :-1].conj().T
    unwanted = noise + 10 ** (-sir_db / 10) * jammer.later
    return float(weights_loss_db(weights, vectors[:, -1], unwanted))


def read_pairs(folder: Path) -> Iterator[tuple[float, Capture, Capture]]:
    """Look angle, signal and jammer: at one distance, and 20, 30 .. 60 degrees apart."""
    for first in FIRST_FILES:
        captures = {
            angle: Capture.read(folder / f"signal{number}.mat")
            for number, angle in enumerate(ANGLES, first)
        }
        for look in ANGLES:
            for angle in ANGLES:
                if abs(angle - look) in range(20, 61, 10):
                    yield look, captures[look], captures[angle]


def method_loss_db(
    method: str | MethodFunction, look: float, wanted: Capture, jammer: Capture, sir_db: float
) -> float:
    matrix = covariance(mixed_samples(wanted, jammer, sir_db))
    weights = design(matrix, ARRAY, look, SECTOR, TRAINING, method=method).weights
    return loss_db(weights, wanted, jammer, sir_db)


def engine_loss_db(look: float, wanted: Capture, jammer: Capture, sir_db: float) -> float:
    """Of one weight per channel, after the samples whose covariance the methods get."""
    engine = Engine(ARRAY, look, SECTOR, TRAINING, bands=1)
    _feed(engine, mixed_samples(wanted, jammer, sir_db))
    return loss_db(engine.weights(), wanted, jammer, sir_db)


def two_source_losses_db(first: Capture, second: Capture, gap_db: float, seed: int) -> np.ndarray:
    """Of both senders, each on an output of its own, with no geometry and no calibration."""
    turns = np.exp(2j * np.pi * np.random.default_rng(seed).random(ARRAY.num_elements))
    engine = Engine(ARRAY, None, sources=2)
    _feed(engine, mixed_samples(first, second, gap_db) * turns)
    beams = [engine.weights(beam) * turns.conj() for beam in range(2)]
    orders = [
        (loss_db(one, first, second, gap_db), loss_db(other, second, first, -gap_db))
        for one, other in (beams, beams[::-1])
    ]
    return np.array(min(orders, key=sum))


def print_two_sources(pairs: list[tuple[float, Capture, Capture]]) -> None:
    losses = [
        [two_source_losses_db(first, second, gap_db, seed) for gap_db in GAPS_DB]
        for seed, (_, first, second) in enumerate(pairs)
    ]
    print(
        f"\nsources=2 with each channel's phase scrambled (target: a median of {TARGET_DB} dB).\n"
    )
    print(f"{'first over second':24}", *(f"{gap_db:6}" for gap_db in GAPS_DB))
    for rank, title in (50, "median"), (90, "90 %"):
        for name, row in zip(("first", "second"), np.percentile(losses, rank, 0).T, strict=True):
            print(f"{f'{name}, {title}':24}", *(f"{loss:6.2f}" for loss in row))


def _feed(engine: Engine, samples: np.ndarray) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        engine.process(samples.T)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.captures", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=METHOD_HELP)
    args = parser.parse_args()
    try:
        pairs = list(read_pairs(args.folder))
        print(f"Median loss against the optimal SINR in dB, of {len(pairs)} pairs of captures.\n")
        print(f"{'sir-db':16}", *(f"{sir_db:6}" for sir_db in SIRS_DB))
        judges: dict[str, Callable[..., float]] = {"the engine": engine_loss_db}
        for name in args.methods or METHODS:
            judges[name] = partial(method_loss_db, method_from(name))
        for name, judge in judges.items():
            losses = np.median([[judge(*each, k) for k in SIRS_DB] for each in pairs], 0)
            print(f"{name:16}", *(f"{loss:6.2f}" for loss in losses), flush=True)
        print_two_sources(pairs)
    except (OSError, ValueError) as error:
        parser.exit(1, f"{parser.prog}: {error}\n")


if __name__ == "__main__":
    main()
