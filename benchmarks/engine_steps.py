"""What each of the engine's steps contributes: the random scenes, with one taken out at a time."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

from pmpssm.engine import images, refit, survey, weights
from pmpssm.engine.batch import Batch
from pmpssm.engine.wanted import Wanted

from .accuracy import table
from .engine_scenes import FIRST_SEED, TARGET_DB, judge, random_plan

SCENES = 150


def _nothing_earlier(batch: Batch, earlier: np.ndarray) -> np.ndarray:
    batch.earlier = np.broadcast_to(earlier, (len(batch.tiles) + 1, *earlier.shape))
    return batch.earlier


# Each one's patch, and the engine's options.
VARIANTS: dict[str, tuple[tuple, dict[str, Any]]] = {
    "The default": ((), {}),
    "less ICA": ((refit, "WORTH_SEPARATING", np.inf), {}),
    "less the paths": ((refit, "by_paths", lambda sources, _, prior: (sources, prior)), {}),
    "less the smoothing": ((weights, "BANDS_PER_TAP", np.inf), {}),
    "less the familiar signatures": ((Wanted, "remembering", lambda self, *_: self), {}),
    "less the earlier windows": ((Batch, "follow", _nothing_earlier), {}),
    "less the IQ correction": ((images, "WORTH_IMAGES", np.inf), {}),
    "less the delays": ((survey, "WORTH_DELAYS", np.inf), {}),
    "less the bands, the delays and the IQ correction": ((), {"bands": 1}),
    "`learn=False`": ((), {"learn": False}),
}


def loss_db(name: str, seed: int) -> float:
    change, options = VARIANTS[name]
    with patch.object(*change) if change else nullcontext():
        return judge(random_plan(seed), **options).loss


def main() -> None:
    rows, seeds = [], range(FIRST_SEED, FIRST_SEED + SCENES)
    for name in VARIANTS:
        losses = np.array(Parallel(-1)(delayed(loss_db)(name, seed) for seed in seeds))
        rows.append((name, losses.mean(), np.percentile(losses, 90), np.sum(losses > TARGET_DB)))
    table(("Loss in dB", "Mean", "90 %", f"Scenes over {TARGET_DB:g}"), rows)
