"""Resident memory of the live blocks on traffic, against that after the same run's first tenth."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr, pmpssm

from ._radio import quiet
from ._streams import Rig, vector_source
from ._tables import print_header, print_row
from .traffic import ELEMENTS, LOOK, SECTOR, channel

SECONDS = 40.0
SNAPSHOTS = 4096  # in a window of the separate blocks


def main() -> None:
    quiet()
    rig, traffic = Rig(), channel()
    source = vector_source(traffic.samples)
    array: dict[str, Any] = {"geometry": "custom", "positions": traffic.scene.positions}
    whole = pmpssm.adaptive_beamformer(ELEMENTS, look=LOOK, sector=SECTOR, vector=True, **array)
    update = pmpssm.weight_update(ELEMENTS, 0.5, LOOK, SECTOR, SNAPSHOTS, mode="live", **array)
    beam = pmpssm.beamformer(ELEMENTS, SNAPSHOTS, mode="live")
    rig.connect(source, whole, blocks.null_sink(gr.sizeof_gr_complex))
    rig.connect(source, pmpssm.covariance(ELEMENTS, SNAPSHOTS), update)
    rig.connect(source, beam)
    rig.flowgraph.msg_connect(update, "status", beam, "weights")
    del traffic  # its truth is larger than all the rest
    rig.finish(beam).flowgraph.start()

    print("The adaptive beamformer beside the three separate blocks, flat out on a crowded band.")
    print_header("Seconds", "M snapshots", "Resident, MB", "Growth, MB")
    began, first = time.monotonic(), 0.0
    for share in (0.1, 0.25, 0.5, 1):
        time.sleep(max(began + share * SECONDS - time.monotonic(), 0))
        size = resident_megabytes()
        first = first or size
        progress = f"{share * SECONDS:.0f}", f"{rig.snapshots() / 1e6:.0f}"
        print_row(*progress, f"{size:.0f}", f"{size - first:.1f}")
    rig.flowgraph.stop()
    rig.flowgraph.wait()


def resident_megabytes() -> float:
    """Linux only."""
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024
