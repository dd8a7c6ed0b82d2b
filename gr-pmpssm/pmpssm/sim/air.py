"""The model of a simulated scene, which the simulator plays and the true SINR is judged by.

Source s reaches the antennas over paths p of gain g, direction u and delay t. Channel m is d_m
samples late, adds noise, and then its own image and DC:

    z_m(n) = sum over s, p of g_sp a_m(u_sp) s(n - t_sp - d_m) + noise
    x_m(n) = z_m(n) + image_m conj(z_m(n)) + dc_m

Under fading the direct path's g differs from antenna to antenna and changes with n, by Clarke's
model: the sum of equal waves from scatterers all round, each with its Doppler shift.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property

import numpy as np

from .._base import checks
from ..arrays.array import Array
from ..arrays.array_errors import ArrayErrors
from ..stats.bands import band_centres
from .emitters import Emitters
from .truth import BandTruth, Truth, unwanted_covariance
from .waveforms import power_density

ECHO_LEVELS_DB = (-12.0, -6.0)  # against the direct path
MAX_ECHO_DELAY = 4  # samples
FREQUENCIES = 512  # at which a scene is judged where they differ
MOMENTS = 8  # in a window or in a cycle of fading, at which a source that changes is judged
MOST_MOMENTS = 256
SCATTERERS = 32  # around each antenna; so many give Rayleigh's distribution
ERRORS, NOISE, FIRST_SOURCE = range(3)  # each has random numbers of its own


class Air:
    """`emitters` with all that the `seed` draws for them.

    `turned` is how many degrees each source is from its given angle at sample 0.
    """

    def __init__(self, emitters: Emitters, seed: int, turned: Sequence[float] = ()) -> None:
        self.emitters, self.sources = emitters, emitters.sources
        self.wanted = [k for k, source in enumerate(self.sources) if source.is_wanted]
        self.seed = checks.whole_number("seed", seed, 0)
        self._turned = [*turned] or [0.0] * len(self.sources)
        rng, size = self.rng(ERRORS), emitters.array.num_elements
        sizes = emitters.position_error, emitters.gain_error_db, emitters.phase_error_deg
        self._errors = ArrayErrors.draw(emitters.array, rng, *sizes)
        self.delays = emitters.channel_delay * np.append(0, rng.uniform(-1, 1, size - 1))
        self.dc, self.image = (
            np.exp(2j * np.pi * rng.random(size)) * (0 if db is None else 10 ** (db / 20))
            for db in (emitters.dc_db, emitters.image_db)
        )
        self._last: tuple[object, BandTruth] | None = None

    def rng(self, purpose: int, *more: int) -> np.random.Generator:
        return np.random.default_rng([purpose, self.seed, *more])

    def changed(self, emitters: Emitters, sample: int) -> Air:
        """Other `emitters` from `sample` on. One whose angle is as it was goes on where it is."""
        turned = [-source.speed * sample for source in emitters.sources]
        for k, (old, new) in enumerate(zip(self.sources, emitters.sources, strict=False)):
            if old.angle == new.angle:
                turned[k] += self._turned[k] + old.speed * sample
        return Air(emitters, self.seed, turned)

    def direct(self, index: int, samples: np.ndarray) -> np.ndarray:
        """g a of a source's direct path at each of N `samples`, as (M, N)."""
        source = self.sources[index]
        angles = source.angle + self._turned[index] + source.speed * samples
        steering = self._errors.steering(self.emitters.array, angles, source.elevation)
        if source.doppler:
            shifts, phases = self._scatterers[index][..., None]
            waves = np.exp(2j * np.pi * (source.doppler * shifts * samples + phases))
            steering = steering * waves.sum(1) / np.sqrt(SCATTERERS)
        return steering * 10 ** (source.level_db / 20)

    @cached_property
    def _scatterers(self) -> np.ndarray:
        """(sources, 2, M, SCATTERERS): shares of the largest Doppler shift, and phases in turns."""
        shape = 2, self.emitters.array.num_elements, SCATTERERS
        rngs = (self.rng(FIRST_SOURCE + k, 2) for k in range(len(self.sources)))
        drawn = np.array([rng.random(shape) for rng in rngs])
        # One in each equal arc, which keeps the spectrum near Clarke's for every seed.
        drawn[:, 0] = np.cos(np.pi * (np.arange(SCATTERERS) + drawn[:, 0]) / SCATTERERS)
        return drawn

    @cached_property
    def echoes(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Per source, its E echoes' g a as (M, E) and their delays in whole samples."""
        found = []
        for k, source in enumerate(self.sources):
            shares = self.rng(FIRST_SOURCE + k, 1).random((int(self.emitters.echoes), 4))
            bearing, level, phase, delay = shares.T
            gains = 10 ** ((source.level_db + np.interp(level, (0, 1), ECHO_LEVELS_DB)) / 20)
            steering = self._errors.steering(self.emitters.array, 360 * bearing)
            delays = 1 + (MAX_ECHO_DELAY * delay).astype(int)
            found.append((steering * gains * np.exp(2j * np.pi * phase), delays))
        return found

    def truth(self, sample: int) -> Truth:
        """At `sample`, every source on: the direct path of whoever's turn it is, and all that is
        unwanted."""
        now, sender = np.array([sample]), sample // int(self.emitters.period) % len(self.wanted)
        bands = self._bands([(1.0, now)] * len(self.sources), self._is_wideband)
        unwanted = bands.unwanted.mean(0) + np.outer(self.dc, self.dc.conj())
        return Truth(self.direct(self.wanted[sender], now)[:, 0], unwanted)

    def during(self, start: int, end: int, by_frequency: bool) -> BandTruth:
        """The mean scene from sample `start` to `end`.

        It is at FREQUENCIES if so asked, or where one weight per channel may not be the best.
        """
        activity = []
        for source in self.sources:
            share, moments = 1.0, np.zeros(1)
            if not source.is_still or source.pulse < source.period:
                samples = np.arange(start, end)
                samples = samples[source.is_on(samples)]
                share = len(samples) / (end - start)
                if not source.is_still and share:
                    count = min(MOMENTS * (1 + int(source.doppler * (end - start))), MOST_MOMENTS)
                    moments = samples[(2 * np.arange(count) + 1) * len(samples) // (2 * count)]
            activity.append((share, moments))
        key = by_frequency, [(share, moments.tolist()) for share, moments in activity]
        if self._last is None or self._last[0] != key:
            self._last = key, self._bands(activity, by_frequency or self._is_wideband)
        return self._last[1]

    def to_text(self) -> str:
        """As JSON, less the preamble, which the truth takes for more of the signal."""
        scene = {each.name: getattr(self.emitters, each.name) for each in fields(Emitters)}
        array = self.emitters.array
        scene |= {"array": np.column_stack((array.positions, array.heights)), "preamble": None}
        content = [scene, self.seed, self._turned]
        return json.dumps(content, default=lambda x: x.tolist() if hasattr(x, "tolist") else [*x])

    @classmethod
    def from_text(cls, text: str) -> Air:
        scene, seed, turned = json.loads(text)
        return cls(Emitters(**scene | {"array": Array(scene["array"])}), seed, turned)

    @cached_property
    def _is_wideband(self) -> bool:
        narrow = any(source.centre or source.waveform.bandwidth < 1 for source in self.sources)
        return bool(narrow or self.emitters.echoes or self.emitters.channel_delay)

    def _bands(self, activity: list[tuple[float, np.ndarray]], by_frequency: bool) -> BandTruth:
        """`activity` holds each source's share of the time, and the samples to place it at."""
        count = FREQUENCIES if by_frequency else 1
        turns = -2j * np.pi * band_centres(count)[:, None]
        channels = np.exp(turns * self.delays)[:, :, None]
        responses, densities, wanted = [], [], []
        for k, (share, moments) in enumerate(activity):
            source, (vectors, delays) = self.sources[k], self.echoes[k]
            echoed = np.exp(turns * delays) @ vectors.T
            responses.append(channels * (self.direct(k, moments) + echoed[:, :, None]))
            density = power_density(source.waveform, source.centre, count) if count > 1 else [1.0]
            densities.append(np.outer(density, np.full(len(moments), share / len(moments))))
            wanted += [source.is_wanted] * len(moments)
        response, power = np.concatenate(responses, axis=2), np.concatenate(densities, axis=1)
        heard, is_wanted = response * np.sqrt(power)[:, None], np.array(wanted)
        unwanted = unwanted_covariance(heard[:, :, ~is_wanted])
        if self.image.any():
            mirrored = unwanted_covariance(heard)[-np.arange(count)]
            unwanted += np.outer(self.image, self.image.conj()) * mirrored.conj()
        return BandTruth(response[:, :, is_wanted], power[:, is_wanted], unwanted, self.dc)
