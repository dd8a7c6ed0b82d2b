"""What the newest update gave, and the status that tells of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.blas_threads import single_thread
from ..methods.problem import Design
from ..stats.bands import split_bands
from ..stats.windows import Window
from .combine import Combination, first_element
from .faults import Fault
from .fit.algebra import hermitian, solved
from .settings import Settings
from .tiling import Bands

SPECTRUM_BANDS = 64
SPECTRUM_SAMPLES = 4096


class Outcome(NamedTuple):
    """Estimates are functions, so that they cost nothing until somebody asks."""

    beams: Combination
    estimates: Callable[[int], Design] | None = None
    """Each beam's, from the last good update."""
    example: tuple[np.ndarray, np.ndarray] | None = None
    """A window's samples, (M, n), and what the `beams` made of them, (J, n), for `single`."""
    ok: bool = False
    faults: tuple[Fault | str, ...] = ()
    offset: int = 0
    window: Window | None = None
    samples: np.ndarray | None = None
    """The window's, (M, n), where they are known."""
    output: np.ndarray | None = None
    """What left of them, (J, n), where that is not w^H x."""
    locked: bool = False

    def single(self, size: int) -> np.ndarray:
        """The (J, M) weights whose output is nearest to the beams', on the channels as they come.

        A wanted channel's are those within it.
        """
        beams = self.beams
        if type(beams.tiling) is Bands and self.example:
            samples, output = self.example
            samples = samples[np.arange(size + 1)[beams.rows][:-1]].astype(complex)
            adjoint = hermitian(samples - samples.mean(1, keepdims=True))
            filters = beams.filters[..., :-1].mean(0)  # for what the window leaves open
            with single_thread():
                missing = (output - filters @ samples) @ adjoint
                filters = filters + hermitian(solved(samples @ adjoint, hermitian(missing)))
            beams = Combination(np.pad(filters, ((0, 0), (0, 1)))[None], None, beams.rows)
        return beams.weights(size)[:, 0]


def _spectrum(samples: np.ndarray) -> np.ndarray | None:
    """The mean power of (rows, n) `samples` in SPECTRUM_BANDS."""
    if samples.shape[1] < 2 * SPECTRUM_BANDS:
        return None
    frames = split_bands(samples[:, -SPECTRUM_SAMPLES:].astype(complex), SPECTRUM_BANDS)
    return np.mean(np.abs(frames) ** 2, axis=(0, 1))


def status_of(settings: Settings, outcome: Outcome, beam: int, bypass: bool) -> dict[str, Any]:
    """docs/blocks.md explains the keys."""
    problem, method, window = settings.problems[beam], settings.method, outcome.window
    size = settings.array.num_elements
    weights, band_weights = (
        outcome.single(size)[beam],
        outcome.beams.band_weights(size, SPECTRUM_BANDS)[beam],
    )
    design = outcome.estimates(beam) if outcome.estimates else Design(weights)
    if bypass:
        weights = first_element(len(weights))
        band_weights = weights[None]
    signal, others, errors = design.signal, design.interferers, design.array_errors
    spectrum_in = spectrum_out = input_power = output_power = None
    if window:
        input_power = float(window.covariance.trace().real / len(weights))
        output_power = float(np.vdot(weights, window.covariance @ weights).real)
    if outcome.samples is not None:
        samples = np.nan_to_num(outcome.samples, posinf=0, neginf=0)
        output = weights.conj() @ samples
        if not bypass and outcome.output is not None:
            output = outcome.output[beam].astype(complex)
            output_power = float(np.mean(np.abs(output) ** 2))
        spectrum_in, spectrum_out = _spectrum(samples), _spectrum(output[None])
    has_direction = settings.look is not None
    placed = others if has_direction else ()
    return {
        "ok": outcome.ok,
        "faults": design.faults,
        "offset": outcome.offset,
        "beam": beam,
        "method": method if isinstance(method, str) else getattr(method, "__name__", "own"),
        "look": problem.look if has_direction else None,
        "elevation": problem.elevation,
        "sector": problem.sector,
        "wanted_band": settings.wanted_band and np.array(settings.wanted_band),
        "bypass": bypass,
        "locked": outcome.locked if settings.preamble else None,
        "signal_angle": float(signal.angle) if signal and has_direction else None,
        "signal_elevation": float(signal.elevation) if signal and has_direction else None,
        "signal_power": signal and float(signal.power),
        "signal_band": np.array(signal.band) if signal and signal.band else None,
        "interferer_angles": np.array([each.angle for each in placed], float),
        "interferer_elevations": np.array([each.elevation for each in placed], float),
        "interferer_powers": np.array([each.power for each in others], float),
        "interferer_bands": np.reshape([each.band or (-0.5, 0.5) for each in others], (-1, 2)),
        "noise_power": design.noise_power,
        "sinr_db": design.sinr_db,
        "input_power": input_power,
        "output_power": output_power,
        "spectrum_in": spectrum_in,
        "spectrum_out": spectrum_out,
        "array_errors": errors
        and np.column_stack((errors.gain_db, errors.phase_deg, errors.position)),
        "weights": weights.copy(),
        "bands": len(band_weights),
        "band_weights": band_weights.copy(),
        "delays": np.array(getattr(None if bypass else outcome.beams.tiling, "delays", ()), float),
        "sample_rate": settings.sample_rate,
        "covariance": window and window.covariance.copy(),
        "positions": settings.array.positions,
        "heights": settings.array.heights,
    }
