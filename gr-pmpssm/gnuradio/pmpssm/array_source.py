"""A simulated array."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmpssm._base import checks
from pmpssm.io.geometry import build_array
from pmpssm.sim.emitters import Emitters, PerInterferer
from pmpssm.sim.pacer import Pacer
from pmpssm.sim.simulator import Simulator

from ._runtime.block import WORK_DONE, Block, Buffers, channel_types
from ._runtime.messages import truth_message

SCENE_PARAMETERS = [each.name for each in fields(Emitters) if each.name != "array"]


class array_source(Block):
    """A signal and interferers on an imperfect array, over white noise of unit power.

    Outputs: M complex streams, or one of M-vectors with `vector`; then, optionally, the signal's
    own waveform; and messages on `truth` for the true SINR sink.

    look, look_error: the signal arrives from their sum, in degrees.
    snr_db, inr_db: per element, while the source is on. Like every list of the interferers',
        `inr_db` is one value, or one per entry of `interferer_angles`.
    elevation, interferer_elevations: degrees above the x-y plane.
    bandwidth, centre, interferer_bandwidths, interferer_centres: shares of the sample rate.
    duty, interferer_duties: the share of each `period` of samples for which a source is on.
    interferer_speeds: degrees per million samples.
    fading, interferer_fadings: Rayleigh fading, on each antenna its own. The value is the largest
        Doppler shift in cycles per million samples, so in Hz at 1 MS/s.
    turn_angles: more senders like the signal, who take turns with it, a `period` each. Whoever is
        on is the signal of the reference output and the SINR sinks.
    preamble: samples that the signal sends at the start of each period, at its own power.
    echoes: how many each source has, from anywhere, 6 to 12 dB down and 1 to 4 samples late.
    waveform, interferer_waveforms: "gaussian", "tone", "qpsk", "fm" or "chirp".
    samples_per_symbol: of QPSK. Above 1 it has root-raised-cosine pulses of roll-off 0.35.
    position_error: each element is off by up to this many wavelengths, uniformly.
    gain_error_db, phase_error_deg: the standard deviations of each channel's error.
    channel_delay: each channel is up to this many samples early or late on channel 0.
    dc_db, image_db: each channel's DC against its noise, and its IQ image against what it hears.
    seed: the same one gives the same errors and samples.
    length: how many snapshots; None or 0 for no end.
    sample_rate: snapshots a second, in place of a throttle; None or 0 for as fast as possible.
    The geometry parameters are those of the adaptive beamformer.

    The setters work while it runs. They log and ignore a bad value.
    """

    def __init__(
        self,
        num_elements: int,
        spacing: float = 0.5,
        look: float = 0.0,
        *,
        geometry: str = "ula",
        radius: float | None = None,
        positions: ArrayLike | None = None,
        frequency: float | None = None,
        columns: int | None = None,
        look_error: float = 0.0,
        snr_db: float = 10.0,
        waveform: str = "gaussian",
        interferer_angles: Sequence[float] = (30.0, 50.0),
        inr_db: PerInterferer = 30.0,
        interferer_waveforms: str | Sequence[str] = "gaussian",
        samples_per_symbol: int = 1,
        position_error: float = 0.0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        elevation: float = 0.0,
        interferer_elevations: PerInterferer = 0.0,
        bandwidth: float = 1.0,
        interferer_bandwidths: PerInterferer = 1.0,
        centre: float = 0.0,
        interferer_centres: PerInterferer = 0.0,
        duty: float = 1.0,
        interferer_duties: PerInterferer = 1.0,
        period: int = 20_000,
        interferer_speeds: PerInterferer = 0.0,
        echoes: int = 0,
        channel_delay: float = 0.0,
        dc_db: float | None = None,
        image_db: float | None = None,
        preamble: ArrayLike | None = None,
        fading: float = 0.0,
        interferer_fadings: PerInterferer = 0.0,
        turn_angles: Sequence[float] = (),
        seed: int = 0,
        length: int | None = None,
        sample_rate: float | None = None,
        vector: bool = False,
    ) -> None:
        given = locals()
        array = build_array(num_elements, geometry, spacing, radius, positions, frequency, columns)
        emitters = Emitters(array, **{name: given[name] for name in SCENE_PARAMETERS})
        ports = channel_types(emitters.array.num_elements, vector)
        super().__init__("array_source", [], [*ports, np.complex64], optional_outputs=1)
        self._simulator = Simulator(emitters, seed)
        self._length = checks.whole_number("length", length or 0, 0)
        self._pacer = Pacer(sample_rate)
        self._emitters, self._ports = emitters, len(ports)
        self._changing = threading.Lock()
        self.add_message_output("truth")
        # The reference waits for the beam, which may be a whole window behind.
        self.request_output_buffer(len(ports), checks.MAX_SNAPSHOTS)

    def set_scene(self, **changes: Any) -> None:
        """Change any parameters of the sources and the errors together, by their names."""
        with self.refusing("a change"), self._changing:
            for name in changes:
                checks.choice("a name", name, SCENE_PARAMETERS)
            self._emitters = replace(self._emitters, **changes)

    def set_look(self, look: float) -> None:
        self.set_scene(look=look)

    def set_look_error(self, look_error: float) -> None:
        self.set_scene(look_error=look_error)

    def set_snr_db(self, snr_db: float) -> None:
        self.set_scene(snr_db=snr_db)

    def set_interferers(
        self,
        angles: Sequence[float],
        inr_db: float | Sequence[float] | None = None,
        waveforms: str | Sequence[str] | None = None,
    ) -> None:
        """Their number may change too. What is None stays as it is."""
        given = {"interferer_angles": angles, "inr_db": inr_db, "interferer_waveforms": waveforms}
        self.set_scene(**{name: value for name, value in given.items() if value is not None})

    def set_position_error(self, position_error: float) -> None:
        self.set_scene(position_error=position_error)

    def set_gain_error_db(self, gain_error_db: float) -> None:
        self.set_scene(gain_error_db=gain_error_db)

    def set_phase_error_deg(self, phase_error_deg: float) -> None:
        self.set_scene(phase_error_deg=phase_error_deg)

    def begin_stream(self) -> None:
        self._simulator.rewind()

    def begin_count(self) -> None:
        self._told = False
        self._pacer.restart()

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        count = len(outputs[0])
        if self._length:
            count = min(count, self._length - self._simulator.position)
            if not count:
                return WORK_DONE
        count = self._pacer.wait_for(count)
        simulator, emitters = self._simulator, self._emitters
        if emitters is not simulator.air.emitters or not self._told:
            simulator.change(emitters)
            offset = self.nitems_written(0)
            self.publish("truth", truth_message(offset, simulator.air, simulator.position))
            self._told = True
        samples, reference = simulator.read(count)
        for output, values in zip(
            outputs, [*(samples.T if self._ports > 1 else [samples]), reference], strict=False
        ):
            output[:count] = values
        return count
