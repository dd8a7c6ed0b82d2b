"""The engine: samples in, beams out."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.faults import FaultLog
from ..arrays.array import Array
from ..methods import DEFAULT_METHOD, MethodFunction
from .adapter import Adapter
from .faults import Cause
from .preamble import Preamble
from .settings import MOST_BEAMS, Looks, Settings, checked_array
from .stream import Stream
from .worker import DEFAULT_UPDATE_RATE


class Engine:
    """Passes the wanted signal and nulls the rest, on samples that come in chunks of any size.

    array: with `look=None` it may be None, and the first samples give the number of channels.
    look: the signal lies within `sector` degrees of this angle, and of `elevation`. A list gives
        a beam for each. None nulls all that stands above the noise; or, with `preamble`, passes
        the emitter that sends those samples.
    sources: with `look=None`, passes the so many strongest senders, one on each beam.
    wanted_band: (low, high) in Hz from the centre; passes the sender on that channel.
    bursts: with `look=None`, passes whatever keys up, and nulls what is always on.
    snapshots: K, the samples in a window.
    mode: "offline" waits for each refit, and its beam depends on the samples alone. "live" refits
        in a thread of its own, at most `max_update_rate` times a second, and never waits.
    bands: "auto", or into how many bands to split the channels; 1 is one weight per channel.
    learn: False works out each window's weights from its covariance alone, as other methods do.
    method, interferers, solver: as for `design`.
    forgetting: a window's weight relative to the next. With 0 a run's windows count alike.
    forward_backward: averages R with its mirror image, and so implies `learn=False`.
    hold, bypass: keep the weights; pass element 0 alone.
    sample_rate: in Hz. With the carrier it lets the steering follow the frequency across the band.
    frequency_offset: Hz by which the antennas' frequency lies above that of the rx_freq tags.

    Faults in the samples are warnings, and stand in `status()["faults"]`.
    """

    def __init__(
        self,
        array: Array | None = None,
        look: Looks = 0.0,
        sector: float = 5.0,
        snapshots: int = 1024,
        mode: str = "offline",
        *,
        elevation: float | Sequence[float] = 0.0,
        preamble: ArrayLike | None = None,
        bands: int | str = "auto",
        learn: bool = True,
        method: str | MethodFunction = DEFAULT_METHOD,
        interferers: Iterable[tuple[float, float]] | None = None,
        solver: str = "newton",
        forgetting: float = 0.0,
        forward_backward: bool = False,
        max_update_rate: float = DEFAULT_UPDATE_RATE,
        hold: bool = False,
        bypass: bool = False,
        sample_rate: float | None = None,
        frequency_offset: float | None = None,
        sources: int | None = None,
        wanted_band: tuple[float, float] | None = None,
        bursts: bool = False,
    ) -> None:
        def build(array: Array) -> None:
            settings = Settings(
                array,
                look,
                sector,
                snapshots,
                elevation,
                None if preamble is None else Preamble(preamble, array.num_elements),
                bands,
                learn,
                method,
                interferers,
                solver,
                forgetting,
                forward_backward,
                sample_rate,
                array.frequency,
                sources,
                wanted_band,
                bursts,
            )
            log = FaultLog(partial(warnings.warn, stacklevel=1))
            self._adapter = Adapter(settings, log.report, frequency_offset)
            self._adapter.control({"hold": hold, "bypass": bypass})
            self._stream = Stream(self._adapter, mode, max_update_rate)
            self._is_one_beam = not np.iterable(look) and len(settings.problems) == 1
            weakref.finalize(self, self._stream.worker.stop)

        self._build: Callable[[Array], None] | None = None
        """Until the first samples tell how many channels there are."""
        self._early_calls: list[Callable[[], None]] = []
        if array is None and look is None:
            self._build = build
            array = Array.ula(MOST_BEAMS if sources else 2)
        build(checked_array(array))

    def process(self, chunk: ArrayLike) -> np.ndarray:
        """Take (M, n) samples. Returns as much of the beam as is ready, as complex64.

        That is (k,), or (beams, k) for several beams. Sample n of the beam belongs to
        snapshot n; at most `status()["held_back"]` are still to come.
        """
        output, count = self._pushed(chunk)
        return self._shaped(output[:, :count])

    def _pushed(self, chunk: ArrayLike) -> tuple[np.ndarray, int]:
        """Room for all that has come in, and how much of it is filled."""
        samples = np.asarray(chunk)
        if self._build and samples.ndim == 2 and samples.dtype.kind == "c":
            self._build(Array.ula(len(samples)))
            self._build, calls, self._early_calls = None, self._early_calls, []
            for call in calls:
                call()
        size = self._adapter.settings.array.num_elements
        if samples.ndim != 2 or len(samples) != size or samples.dtype.kind != "c":
            hint = "; transpose them" if samples.shape[1:] == (size,) != samples.shape[:1] else ""
            raise ValueError(
                f"the samples are {samples.dtype} of shape {samples.shape}; they must be complex, "
                f"of shape ({size}, length){hint}"
            )
        if self._adapter.settings.lacks_rate and not self._stream.breaks.has_rate:
            raise ValueError(Cause.NO_RATE.value)
        output = self._stream.room_for(samples.shape[1])
        return output, self._stream.push(samples, output)

    def flush(self) -> np.ndarray:
        """The rest of the beam. What was learnt stays."""
        return self._shaped(self._stream.flush())

    def tag(self, offset: int, tags: Mapping[str, Any]) -> None:
        """Tell it a receiver's `tags` on sample `offset`, such as {"rx_freq": 433.92e6}.

        Give them in order, before those samples.
        """
        self._stream.breaks.note(checks.whole_number("offset", offset, 0), tags)
        if self._build:
            self._early_calls.append(partial(self.tag, offset, dict(tags)))

    def control(self, **changes: Any) -> None:
        """Set any of look, elevation, sector, wanted_band, method, frequency, hold and bypass.

        Any thread may call it. With `beam`, a look or an elevation is that beam's alone. A bad
        value raises ValueError.
        """
        self._adapter.control(changes)
        if self._build:
            self._early_calls.append(partial(self.control, **changes))

    def reset(self) -> None:
        """Forget all that was learnt, and go back to a plain beam. No sample is lost."""
        self.control(reset=True)

    def weights(self, beam: int = 0) -> np.ndarray:
        """w, (M,), with y = w^H x. Where there are several bands, the best single vector."""
        return self._adapter.weights(beam)

    def status(self, beam: int = 0) -> dict[str, Any]:
        """The settings, the newest window, and the estimates of the last good update."""
        return {**self._adapter.status(beam), "held_back": self._stream.most_held}

    def _shaped(self, beams: np.ndarray) -> np.ndarray:
        return beams[0] if self._is_one_beam else beams


class HostedEngine(Engine):
    """For the blocks and the commands, which supply the buffers and the log. It is private."""

    @property
    def adapter(self) -> Adapter:
        return self._adapter

    @property
    def stream(self) -> Stream:
        return self._stream

    def process_all(self, samples: ArrayLike) -> np.ndarray:
        """`process` and `flush`, with no second copy of the beams."""
        output, count = self._pushed(samples)
        output[:, count:] = self._stream.flush()
        return self._shaped(output)


def beamform(
    samples: ArrayLike,
    array: Array | None = None,
    look: Looks = 0.0,
    sector: float = 5.0,
    **options: Any,
) -> np.ndarray:
    """The beam of (M, N) `samples` as (N,), or as (beams, N). The parameters are `Engine`'s.

    With `look=None` it needs no `array`. It warns if what is wanted is never found.
    """
    samples = np.asarray(samples)
    if array is None and look is None:
        array = Array.ula(max(min(samples.shape, default=2), 2))
    engine = HostedEngine(checked_array(array), look, sector, **options)
    beams = engine.process_all(samples)
    for beam in engine.stream.never_found():
        warnings.warn(_not_found(engine.status(beam)), stacklevel=2)
    return beams


def _not_found(status: Mapping[str, Any]) -> str:
    if status["locked"] is not None:
        return (
            "the preamble was never found, so all that stands above the noise is nulled; check "
            "its sample rate, and that its frequency is within 0.2 % of that rate"
        )
    if status["look"] is None:
        return f"no sender stands out for beam {status['beam']}; check what is asked for"
    return (
        f"no signal stands out within {status['look']:g} +- {status['sector']:g} degrees; unless "
        "it is that weak, check look, the array and its calibration"
    )
