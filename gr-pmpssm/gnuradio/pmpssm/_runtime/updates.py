"""The engine of the blocks that compute weights, and their control, status and weights ports."""

from __future__ import annotations

import inspect
import os
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from pmpssm.engine.engine import HostedEngine
from pmpssm.engine.settings import Looks
from pmpssm.io.geometry import build_array
from pmpssm.io.preamble import read_preamble
from pmpssm.methods import MethodFunction

from .block import Block
from .messages import from_message, to_message, weights_message


def engine_from(parameters: Mapping[str, Any]) -> HostedEngine:
    """The engine for a block's `parameters`, which have its and `build_array`'s names."""

    def taken_by(function: Any) -> dict[str, Any]:
        names = inspect.signature(function).parameters
        return {name: value for name, value in parameters.items() if name in names}

    options = taken_by(HostedEngine)
    if isinstance(options.get("preamble"), str | os.PathLike):
        options["preamble"] = read_preamble(options["preamble"])
    return HostedEngine(build_array(**taken_by(build_array)), **options)


class Updates:
    """Joins an `engine` to `block`'s message ports and log."""

    def __init__(self, block: Block, engine: HostedEngine) -> None:
        self.block, self.engine = block, engine
        self.adapter, self.stream = engine.adapter, engine.stream
        self.adapter.report, self.adapter.announce = block.report, self.announce
        self.adapter.log_exception = block.log_exception
        self.adapter.is_watched = lambda: any(map(block.has_listeners, ("status", "weights")))
        self._beams = range(len(self.adapter.settings.problems))
        self._publishing = threading.Lock()  # so that older weights never overtake newer ones
        block.add_message_input("control", lambda message: self.control(from_message(message)))
        block.add_message_output("status")
        block.add_message_output("weights")

    def control(self, changes: dict[str, Any]) -> None:
        self.adapter.control(changes)
        self.publish_weights()

    def announce(self, offsets: range | None = None) -> None:
        """Send the weights and the status; or once for each of the windows at `offsets`."""
        statuses = []
        if self.block.has_listeners("status"):
            statuses = [self._status_message(beam) for beam in self._beams]
        elif not self.block.has_listeners("weights"):
            return
        for offset in offsets or (None,):
            self.publish_weights()
            for status in statuses:
                if offset is not None:
                    status = pmt.dict_add(status, pmt.intern("offset"), pmt.from_long(offset))
                self.block.publish("status", status)

    def publish_weights(self) -> None:
        with self._publishing:
            for beam in self._beams if self.block.has_listeners("weights") else ():
                details = {"beam": beam} if len(self._beams) > 1 else {}
                message = weights_message(self.engine.weights(beam), details)
                self.block.publish("weights", message)

    def _status_message(self, beam: int) -> Any:
        status = self.engine.status(beam)
        if status["covariance"] is not None:
            status["covariance"] = status["covariance"].T  # column-major, as on streams
        return to_message(status)


class Controls:
    """What GRC variables and Python call while the flowgraph runs.

    A bad value is logged and ignored: an exception in a Qt callback would end the program.
    """

    _updates: Updates

    def set_look(self, look: Looks, beam: int | None = None) -> None:
        """Degrees: one value per beam, or that of one `beam`."""
        self._set(look=look, beam=beam)

    def set_elevation(self, elevation: Looks, beam: int | None = None) -> None:
        """Degrees above the array's plane: for all beams, one value per beam, or one `beam`'s."""
        self._set(elevation=elevation, beam=beam)

    def set_sector(self, sector: float) -> None:
        """Degrees: the signal lies in look +- sector."""
        self._set(sector=sector)

    def set_wanted_band(self, wanted_band: tuple[float, float]) -> None:
        """(low, high) in Hz from the centre: the channel whose sender is passed."""
        self._set(wanted_band=wanted_band)

    def set_frequency(self, frequency: float) -> None:
        """The antennas are now at so many Hz: a retune, for a source that sends no rx_freq tag."""
        self._set(frequency=frequency)

    def set_method(self, method: str | MethodFunction) -> None:
        """A name in `pmpssm.METHODS`, or a function of your own."""
        self._set(method=method)

    def set_hold(self, hold: bool) -> None:
        """While True the weights stay as they are."""
        self._set(hold=hold)

    def set_bypass(self, bypass: bool) -> None:
        """While True the weights pass element 0 alone. Adaptation goes on behind them."""
        self._set(bypass=bypass)

    def reset(self) -> None:
        """Forget all that was learnt, and go back to a plain beam."""
        self._set(reset=True)

    def set_max_update_rate(self, max_update_rate: float) -> None:
        """The most fits a second in live mode; 0 for no limit."""
        with self._updates.block.refusing("a change"):
            self._updates.stream.worker.set_rate(max_update_rate)

    def weights(self, beam: int = 0) -> np.ndarray:
        """The weights in use, (M,). Where there are several bands, the best single vector."""
        return self._updates.engine.weights(beam)

    def status(self, beam: int = 0) -> dict[str, Any]:
        """The entries of a status message, with the matrices in their own shape."""
        return self._updates.engine.status(beam)

    def _set(self, **changes: Any) -> None:
        with self._updates.block.refusing("a change"):
            self._updates.control(changes)
