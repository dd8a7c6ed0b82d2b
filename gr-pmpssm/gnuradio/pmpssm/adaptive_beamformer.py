"""The engine as a block."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pmpssm._base.text import PathLike
from pmpssm.engine.engine import HostedEngine
from pmpssm.engine.settings import Looks
from pmpssm.engine.worker import DEFAULT_UPDATE_RATE
from pmpssm.methods import DEFAULT_METHOD, MethodFunction

from ._runtime.block import Buffers, HierBlock, channel_types
from ._runtime.combiner import Combiner, output_types
from ._runtime.tags import Tag, note_breaks
from ._runtime.updates import Controls, Updates, engine_from


class adaptive_beamformer(Controls, HierBlock):
    """Passes the signal within `look` +- `sector` degrees and nulls the rest.

    Inputs: M complex streams, or one of M-vectors with `vector`; messages on `control`.
    Outputs: a beam for each look; then, optionally, each one's M weights per window; messages on
    `status` and `weights`.

    mode: "live" never waits for a fit. "offline" does, and its output does not depend on timing.
    geometry: "ula" by `spacing`, "uca" by `radius`, "grid" by `spacing` and `columns`, or "custom"
        by `positions`; in wavelengths, or in metres with a `frequency` in Hz.
    preamble: its samples, or a file of them.
    The other parameters are those of `pmpssm.Engine`.
    """

    def __init__(
        self,
        num_elements: int,
        spacing: float = 0.5,
        look: Looks = 0.0,
        sector: float = 5.0,
        snapshots: int = 1024,
        mode: str = "live",
        *,
        geometry: str = "ula",
        radius: float | None = None,
        positions: ArrayLike | None = None,
        frequency: float | None = None,
        method: str | MethodFunction = DEFAULT_METHOD,
        interferers: Iterable[tuple[float, float]] | None = None,
        solver: str = "newton",
        forgetting: float = 0.0,
        forward_backward: bool = False,
        max_update_rate: float = DEFAULT_UPDATE_RATE,
        hold: bool = False,
        bypass: bool = False,
        vector: bool = False,
        columns: int | None = None,
        elevation: float | Sequence[float] = 0.0,
        preamble: ArrayLike | PathLike | None = None,
        bands: int | str = "auto",
        learn: bool = True,
        sample_rate: float | None = None,
        frequency_offset: float | None = None,
        sources: int | None = None,
        wanted_band: tuple[float, float] | None = None,
        bursts: bool = False,
    ) -> None:
        core = _Core(engine_from(locals()), vector)
        outputs = output_types(core.num_elements, core.beams)
        HierBlock.__init__(self, core, channel_types(core.num_elements, vector), outputs)
        self._updates = core.updates
        core.connect_inside(self)
        self.expose_message_input("control")
        self.expose_message_output("status")
        self.expose_message_output("weights")


class _Core(Combiner):
    def __init__(self, engine: HostedEngine, vector: bool) -> None:
        settings, self._stream = engine.adapter.settings, engine.stream
        size = settings.array.num_elements
        super().__init__(
            "adaptive_beamformer",
            channel_types(size, vector),
            size,
            settings.snapshots,
            self._stream.most_held,
            len(settings.problems),
            is_offline=not self._stream.is_live,
        )
        self.updates = Updates(self, engine)
        self._stream.on_output = self._note_output

    def begin_stream(self) -> None:
        self.updates.adapter.restart()

    def begin_count(self) -> None:
        super().begin_count()
        self._stream.rewind()
        if self._stream.is_live:
            self.updates.publish_weights()

    def stop(self) -> bool:
        self._stream.stop()
        return super().stop()

    def combine(self, inputs: Buffers, tags: list[Tag], output: np.ndarray) -> int:
        self._stream.is_exact = self.has_weights_output
        note_breaks(self._stream.breaks, tags, self.taken)
        channels = inputs[0].T if len(inputs) == 1 else inputs
        return self._stream.push(channels, output, self.is_behind)

    def finish(self) -> np.ndarray:
        return self._stream.flush()

    def _note_output(self, start: int, stop: int, is_seen: bool) -> None:
        self.note_weights(start, stop, self.updates.adapter.weights)
        if not is_seen and not self._stream.is_live:  # offline, each window has its status
            self.updates.announce(range(start, stop, self.snapshots))
