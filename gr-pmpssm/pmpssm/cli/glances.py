"""Chooses when `pmpssm beamform` reads the engine's status, which costs as much as many windows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..engine.engine import Engine
from ..report.changes import Changes
from ..report.senders import WHOLE_BAND
from .capture import Capture

STRETCHES = 100  # of a recording; each ends with a glance
MOST_EXTRA = 30  # glances at changes in one stretch; the rest of it is sampled by its last


def steps(
    capture: Capture, engine: Engine, snapshots: int
) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    """Each (M, n) chunk, the (beams, k) that it brought, and whether the report should look now.

    It looks at even steps, and before and after each window in which the scene changes. How the
    samples are cut changes no beam. A pipe has no known length, so its steps grow as it goes on.
    """
    recording, status = capture.recording, engine.status()
    band = WHOLE_BAND
    if status["wanted_band"] is not None:
        band = tuple(status["wanted_band"] / status["sample_rate"])
    changes = Changes(recording.num_channels, snapshots, band)
    window = changes.length
    fed = sent = unseen = extra = 0  # `unseen` is where the last change ends
    regular, nothing = window, np.empty((recording.num_channels, 0), np.complex64)
    no_beams = np.atleast_2d(engine.process(nothing))
    for piece in capture.pieces():
        first, end = fed, fed + len(piece)
        starts = (fed // window + np.flatnonzero(changes.add(piece))) * window
        while fed < end:
            change = int(starts[0]) if len(starts) and extra < MOST_EXTRA else end + window
            if change <= fed:  # it began in an earlier piece, or here
                unseen, starts = change + window, starts[1:]
                yield nothing, no_beams, True
                continue
            is_pending = sent < unseen and extra < MOST_EXTRA
            glance = min(regular, (fed // window + 1) * window if is_pending else change)
            chunk = piece[fed - first : glance - first].T
            beams = np.atleast_2d(engine.process(chunk))
            fed, sent, extra = fed + chunk.shape[1], sent + beams.shape[1], extra + (glance <= end)
            yield chunk, beams, fed == glance
            if fed == regular:
                length = fed if recording.is_pipe else recording.length
                regular, extra = regular + window * -(-length // (STRETCHES * window)), 0
                starts = starts[starts >= fed]
    yield nothing, np.atleast_2d(engine.flush()), True
