"""The time of one update, against the paper's program in cvxpy, and how it grows with M."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pmpssm import Array, design
from pmpssm._base.blas_threads import single_thread
from pmpssm.engine.tracker import Tracker
from pmpssm.methods.paper.matching import match_spectrum
from pmpssm.methods.paper.matching.program import build_program
from pmpssm.methods.posing import pose
from pmpssm.sim.scene import Scene, draw_covariance

from ._tables import print_header, print_row

SECTOR = 5.0
SIZES = (8, 16, 32, 64)
SCENES = 12
WINDOWS = 10

Job = Callable[[np.ndarray], object]


def main() -> None:
    with single_thread():
        print("Milliseconds; in brackets, how many times faster than cvxpy.")
        print_header("SNR, dB", "cvxpy", "The Newton solver", "An update from cold", "Tracking")
        for snr_db in (-20.0, -10.0, 0.0, 10.0, 30.0):
            against_cvxpy(Scene(snr_db=snr_db))
        print_header("From cold, K=4096", *(f"M={size}" for size in SIZES), "Exponent")
        growth("Two interferers", lambda size: 2)
        growth("M/2 interferers", lambda size: size // 2)


def against_cvxpy(scene: Scene) -> None:
    program = build_program(scene.array, scene.look, SECTOR)

    def solved_by(solver: str) -> Job:
        return lambda matrix: match_spectrum(program, np.linalg.inv(matrix), solver)

    times = []
    for seed in range(SCENES):  # all four take turns, so that other load weighs on all alike
        windows = still_scene(scene, seed)
        tracker = Tracker(pose(scene.array, scene.look, SECTOR, scene.snapshots))
        times.append(
            (
                seconds(solved_by("cvxpy"), windows[:2] if seed == 0 else windows[:1], seed == 0),
                *(seconds(job, windows) for job in (solved_by("newton"), cold(scene))),
                seconds(tracker.update, windows),
            )
        )
    baseline, *others = np.mean(times, axis=0)
    cells = (f"{1e3 * each:.1f} ({baseline / each:.0f})" for each in others)
    print_row(f"{scene.snr_db:.0f}", f"{1e3 * baseline:.0f}", *cells)


def growth(name: str, interferers: Callable[[int], int]) -> None:
    times = []
    for size in SIZES:
        count = interferers(size)
        sines = np.linspace(0.45, 1.9, count, endpoint=False)  # past 1 they go round to the left
        angles = np.degrees(np.arcsin((sines + 1) % 2 - 1))
        scene = Scene(
            Array.ula(size), interferer_angles=tuple(angles), snapshots=4096, angle_error=0.2
        )
        times.append(np.mean([seconds(cold(scene), still_scene(scene, seed)) for seed in range(3)]))
    exponent = np.log(times[-1] / times[0]) / np.log(SIZES[-1] / SIZES[0])
    print_row(name, *(f"{1e3 * each:.1f}" for each in times), f"{exponent:.1f}")


def cold(scene: Scene) -> Job:
    return partial(
        design, array=scene.array, look=scene.look, sector=SECTOR, snapshots=scene.snapshots
    )


def still_scene(scene: Scene, seed: int) -> list[np.ndarray]:
    """The covariances of successive windows, each of fresh samples."""
    rng = np.random.default_rng(seed)
    draw = scene.draw(rng)
    truth = draw.unwanted + np.outer(draw.signal, draw.signal.conj())
    return [draw_covariance(truth, scene.snapshots, rng) for _ in range(WINDOWS + 1)]


def seconds(job: Job, windows: Sequence[np.ndarray], warm_up: bool = True) -> float:
    """The mean time a window. The warm-up, on the first, compiles and fills the caches."""
    if warm_up:
        job(windows[0])
        windows = windows[1:]
    start = time.thread_time()
    for window in windows:
        job(window)
    return (time.thread_time() - start) / len(windows)
