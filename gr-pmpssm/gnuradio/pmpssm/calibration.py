"""Learns each channel's gain, phase, delay and ripple, and undoes them."""

from __future__ import annotations

import os
import threading
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from pmpssm._base import checks
from pmpssm._base.text import PathLike
from pmpssm.arrays.angles import checked_angle
from pmpssm.engine.breaks import ANTENNA_DATA, CALIBRATED_KEY, Breaks, Tuning
from pmpssm.io.calibration_files import check_save_path, load_calibration, save_calibration
from pmpssm.io.geometry import build_array
from pmpssm.stats.calibration import (
    FIGURES,
    Calibration,
    Equaliser,
    Fit,
    PoorCapture,
    ReferenceCapture,
    fit_calibration,
)
from pmpssm.stats.windows import CLIPPED, Window, is_clipped

from ._runtime.block import WORK_DONE, Buffers, channel_types, chunk_items
from ._runtime.flushing import FlushingBlock
from ._runtime.messages import from_message, to_message
from ._runtime.tags import note_breaks, read_tags

CLIPPING_INTERVAL = 65536  # snapshots from one look for clipping to the next
CUTTING_KEYS = ("rx_freq", *ANTENNA_DATA)
UNFINISHED = "the flowgraph stopped before the capture was whole; nothing is learnt from it yet"


class calibration(FlushingBlock):
    """Makes the receiver's channels alike in gain, phase, delay and ripple.

    Inputs and outputs: M complex streams, or one of M-vectors with `vector`. Messages on
    `control` start a capture, and each capture sends one on `status`. Every sample passes,
    under the calibration of the moment; without one, as it is. Sample n out belongs to sample n
    in, so delays and ripple make it hold some back, which `status` states. A capture waits while
    a KrakenSDR's tags say that its samples are not calibrated antenna data.

    angle: the direction in degrees of the emitter to learn from. None for a noise source that
        reaches every channel in phase; the geometry parameters then play no part.
    snapshots: how many to learn from, after letting `settle` of them pass.
    learn_at_start: by default, unless a file is loaded.
    load_path: a file of ours or of gr-doa's to begin with.
    save_path: where each good calibration is written. It may be `load_path` too.
    frequency_offset: Hz by which the antennas' frequency lies above that of the rx_freq tags.
    """

    def __init__(
        self,
        num_elements: int,
        *,
        angle: float | None = None,
        snapshots: int = 16384,
        settle: int = 0,
        learn_at_start: bool | None = None,
        load_path: PathLike | None = None,
        save_path: PathLike | None = None,
        spacing: float = 0.5,
        geometry: str = "ula",
        radius: float | None = None,
        positions: ArrayLike | None = None,
        frequency: float | None = None,
        columns: int | None = None,
        frequency_offset: float | None = None,
        vector: bool = False,
    ) -> None:
        array = build_array(num_elements, geometry, spacing, radius, positions, frequency, columns)
        size = array.num_elements
        angle = None if angle is None else checked_angle("angle", angle, array)
        capture = ReferenceCapture(size, snapshots, settle)
        tuning = Tuning(array.frequency, frequency_offset)
        load_path, save_path = _path("load_path", load_path), _path("save_path", save_path)
        if learn_at_start is not None:
            learn_at_start = checks.switch("learn_at_start", learn_at_start)
        if save_path:
            check_save_path(save_path)
        loaded = None
        # A file that this block keeps up to date does not exist on its first run.
        if load_path and (load_path != save_path or os.path.exists(load_path)):
            loaded = load_calibration(load_path, size)

        ports = channel_types(size, vector)
        super().__init__("calibration", ports, ports)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._array, self._angle, self._capture, self._save_path = array, angle, capture, save_path
        self._equaliser = Equaliser(loaded) if loaded else None
        self._learn_at_start = loaded is None if learn_at_start is None else learn_at_start
        self._requested, self._tuning = threading.Event(), tuning
        self._stated_frequency = array.frequency
        self._new_frequency: deque[float] = deque(maxlen=1)  # from the setter's thread
        self._status = _status(loaded is not None, (), None, self._equaliser)
        self.add_message_input("control", self._control)
        self.add_message_output("status")
        self.request_input_buffers(chunk_items(size))
        for port in range(len(ports)):
            self.request_output_buffer(port, chunk_items(size))
        self.enclose(ports, ["control"], ["status"])

    def calibrate(self) -> None:
        """Learn from the snapshots that come next."""
        self._requested.set()

    def set_angle(self, angle: float | None) -> None:
        """For the next calibration: degrees, or None for a noise source."""
        with self.refusing("a change"):
            self._angle = self._checked(angle)

    def set_frequency(self, frequency: float) -> None:
        """The antennas are now at so many Hz: a retune, for a source that sends no rx_freq tag."""
        with self.refusing("a change"):
            self._state_frequency(frequency)

    def status(self) -> dict[str, Any]:
        """The entries of the last status message; before the first, of the loaded file."""
        return dict(self._status)

    def begin_stream(self) -> None:
        self._position = self._next_clipping_check = 0
        self._breaks = Breaks(self.report)
        self._tuning.restart()
        self._frequency = self._stated_frequency
        self._is_antenna_data = True
        self._sample_rate: float | None = None
        self._is_new = False
        if self._learn_at_start or self._capture.remaining:
            self._capture.begin()

    def begin_count(self) -> None:
        super().begin_count()
        # GNU Radio has emptied its buffers. What is held here would put the tags out of step.
        self._ready = np.empty((0, self._array.num_elements), np.complex64)
        if self._equaliser:
            self._equaliser.flush()

    def stop(self) -> bool:
        if self._capture.remaining:
            self.report((UNFINISHED,))
        return super().stop()

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        has_ended, made = self.has_ended(), 0
        if not len(self._ready):
            if all(map(len, inputs)):
                made = self._take(inputs, outputs)
            elif has_ended:
                self._flush()
                if not len(self._ready):
                    return WORK_DONE
        if not made:
            sent, self._ready = np.split(self._ready, [min(map(len, outputs))])
            for output, values in zip(outputs, sent.T if len(outputs) > 1 else [sent], strict=True):
                output[: len(sent)] = values
            made = len(sent)
        self.is_busy = bool(len(self._ready))
        self.polls = self.is_busy or bool(self._equaliser and self._equaliser.held_back)
        return made

    def _take(self, inputs: Buffers, outputs: Buffers) -> int:
        """Consume some samples. Returns how many went straight to the `outputs`."""
        if self._requested.is_set():
            self._requested.clear()
            self._capture.begin()
        if self._new_frequency:
            frequency = self._new_frequency.pop()
            self._tuning.state(frequency)
            if frequency != self._frequency:
                self._retune(frequency)
        count = min(map(len, (*inputs, *outputs)))
        # A call ends at a change of state or with the capture, so each acts at its own sample.
        tags = read_tags(self, len(inputs), 0, count)
        note_breaks(self._breaks, (tag for tag in tags if tag.at == 0), self._position)
        if found := self._breaks.before(self._position + 1):
            self._sample_rate = found.sample_rate or self._sample_rate
            self._is_antenna_data = found.is_antenna_data
            if found.frequency:
                self._retune(self._tuning.at_antennas(found.frequency, found.position))
                self.report(self._tuning.faults)
        count = next((tag.at for tag in tags if tag.at and str(tag.key) in CUTTING_KEYS), count)
        count = min(count, self._capture.remaining or count)
        inputs, outputs = ([port[:count] for port in ports] for ports in (inputs, outputs))

        for port in range(len(outputs)) if self._is_new else ():
            self.add_item_tag(port, self.nitems_read(port), pmt.intern(CALIBRATED_KEY), pmt.PMT_T)
        self._is_new = False
        made = self._correct(inputs, outputs)
        self._position += count
        if not self._capture.remaining:
            self._watch(inputs)
        elif not self._is_antenna_data:
            self._capture.begin()
        elif captured := self._capture.take(np.column_stack(inputs)):
            self._learn(*captured)
        self.consume_each(count)
        return made

    def _correct(self, inputs: Buffers, outputs: Buffers) -> int:
        equaliser = self._equaliser
        if equaliser and not equaliser.calibration.is_flat:
            self._ready = equaliser.process(inputs[0] if len(inputs) == 1 else np.array(inputs).T)
            return 0
        for port, (samples, output) in enumerate(zip(inputs, outputs, strict=True)):
            if equaliser is None:
                output[:] = samples
            elif len(inputs) == 1:
                output[:] = equaliser.calibration.apply(samples)
            else:
                equaliser.calibration.apply_to_channel(port, samples, output)
        return len(inputs[0])

    def _flush(self) -> None:
        if self._equaliser:
            self._ready = np.concatenate((self._ready, self._equaliser.flush()))

    def _watch(self, inputs: Buffers) -> None:
        """Warn of what the blocks downstream cannot see once the samples are turned."""
        if self._equaliser is None:
            return
        self.report(self._equaliser.calibration.faults_at(self._frequency, self._sample_rate))
        if self._position >= self._next_clipping_check and len(inputs[0]) >= 256:
            self._next_clipping_check = self._position + CLIPPING_INTERVAL
            if is_clipped(np.column_stack([port[:512] for port in inputs])):
                self.report((CLIPPED,))

    def _retune(self, frequency: float) -> None:
        with self.refusing("an rx_freq tag"):
            self._frequency = self._checked_frequency(frequency)
            if self._capture.remaining:
                self._capture.begin()

    def _learn(self, window: Window, samples: np.ndarray) -> None:
        array = self._array.retuned(self._frequency) if self._frequency else self._array
        steering = None if self._angle is None else array.steering(self._angle)
        fit = None
        try:
            fit = fit_calibration(window, samples, steering, self._frequency, self._sample_rate)
            self._flush()
            self._equaliser, self._is_new = Equaliser(fit.calibration), True
            self._logger.info(f"calibrated, to {fit.phase_error_deg:.2g} degrees (rms)")
            faults = (
                *self._tuning.faults,
                *window.faults,
                *fit.faults,
                *self._save(fit.calibration),
            )
        except PoorCapture as error:
            faults = (str(error),)
        self.report(faults)
        self._status = _status(fit is not None, faults, self._position, self._equaliser, fit)
        self.publish("status", to_message(self._status))

    def _save(self, learnt: Calibration) -> tuple[str, ...]:
        """What went wrong, if anything."""
        try:
            if self._save_path:
                save_calibration(self._save_path, learnt)
        except (OSError, ValueError) as error:
            return (f"the calibration is applied but not saved: {error}",)
        return ()

    def _control(self, message: Any) -> None:
        changes = {str(message): True} if pmt.is_symbol(message) else from_message(message)
        for key in changes:
            checks.choice("a key", key, ("calibrate", "angle", "frequency"))
        value = changes.get("calibrate", False)
        wanted = value is None or checks.switch("calibrate", value)  # None: a bare message
        angle = self._checked(changes.get("angle", self._angle))
        if "frequency" in changes:
            self._state_frequency(changes["frequency"])
        self._angle = angle
        if wanted:
            self.calibrate()

    def _state_frequency(self, frequency: object) -> None:
        self._stated_frequency = self._checked_frequency(frequency)
        self._new_frequency.append(self._stated_frequency)

    def _checked_frequency(self, frequency: object) -> float:
        hertz = checks.positive("frequency", frequency)
        self._array.retuned(hertz)  # raises if the array cannot be
        return hertz

    def _checked(self, angle: object) -> float | None:
        return None if angle is None else checked_angle("angle", angle, self._array)


def _path(name: str, path: object) -> str | None:
    """None for no file, which GRC spells as an empty string."""
    if path is None or path == "":
        return None
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"{name} is {path!r}; it must be a file's name")
    return os.path.abspath(os.path.expanduser(path))


def _status(
    ok: bool,
    faults: tuple[str, ...],
    offset: int | None,
    in_use: Equaliser | None,
    fit: Fit | None = None,
) -> dict[str, Any]:
    return {
        "ok": ok,
        "faults": list(faults),
        "offset": offset,
        **{name: in_use and getattr(in_use.calibration, name) for name in FIGURES},
        "held_back": in_use.held_back if in_use else 0,
        "snr_db": fit and fit.snr_db,
        "phase_error_deg": fit and fit.phase_error_deg,
    }
