"""The covariance block against the same matrix from stock C++ blocks."""

from __future__ import annotations

from itertools import combinations_with_replacement

from gnuradio import blocks, gr, pmpssm

from ._streams import Rig, in_turns, stream_sources, vector_source
from ._tables import print_header, print_row
from .traffic import still

ELEMENTS, SNAPSHOTS = 8, 4096


def main() -> None:
    samples = still(ELEMENTS).samples

    def stock() -> Rig:
        rig = Rig()
        # R is Hermitian, so the stock blocks are spared one triangle.
        pairs = list(combinations_with_replacement(stream_sources(samples), 2))
        matrix = blocks.streams_to_vector(gr.sizeof_gr_complex, len(pairs))
        for port, (row, column) in enumerate(pairs):
            product = blocks.multiply_conjugate_cc()
            rig.connect(row, product, blocks.integrate_cc(SNAPSHOTS), (matrix, port))
            rig.connect(column, (product, 1))
        return rig.finish(matrix, len(pairs), SNAPSHOTS)

    def block() -> Rig:
        rig, covariance = Rig(), pmpssm.covariance(ELEMENTS, SNAPSHOTS)
        rig.connect(vector_source(samples), covariance)
        return rig.finish(covariance, ELEMENTS**2, SNAPSHOTS)

    baseline, ours = in_turns([stock, block])
    print(f"M={ELEMENTS}, K={SNAPSHOTS}, every sample used.")
    print_header("Blocks", "M snapshots/s", "Cores", "Ratio")
    for name, usage in (("`multiply_conjugate` and `integrate`", baseline), ("Covariance", ours)):
        ratio = usage.rate / baseline.rate
        print_row(name, f"{usage.rate / 1e6:.1f}", f"{usage.cores:.2f}", f"{ratio:.1f}")
