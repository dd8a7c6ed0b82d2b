"""Runs the paper's method and the default in real flowgraphs, and saves a picture."""

from __future__ import annotations

import argparse
import sys
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, digital, filter, gr, pmpssm

from pmpssm import Array
from pmpssm._base.optional import MissingPackage
from pmpssm._base.output import checked_target, picture_format, whole_file

PAPER_STORY = """\
The paper's scene: a line of 10 antennas, and a signal 20 dB under jammers at 30 and 50 degrees.
Each method is told only: look at 10 +- 5 degrees. The paper's errors put the signal 3 degrees
off, and each antenna up to 0.05 wavelengths out of place."""
SNAPSHOTS, WINDOWS = 50, 200
ARRAYS: dict[str, dict[str, Any]] = {
    "exact array": {},
    "the paper's errors": {"look_error": 3, "position_error": 0.05},
}
STYLES = {
    "one antenna": "C7",
    "pmp-ssm, the paper's": "C3",
    "pmp-ssm-cal, the default": "C0",
    "optimum": "k--",
}

BUSY_STORY = """\
A busy band: 5 antennas with gain and phase errors, and delays of up to half a sample.
Three stations near 10 degrees take turns to send FSK messages. A pulsed jammer and an FM sender
come and go on their channel, and four stronger stations lie beside it.
The beams are told only: look at 10 +- 8 degrees. The same stock receiver checks each CRC."""
SPS = 8  # samples per bit
SYNC = digital.packet_utils.default_access_code
TEXTS = [f"Message {number} of this turn: all is well".encode() for number in range(6)]
PERIOD, TURNS = 32768, 12


class PaperOutcome(NamedTuple):
    sinrs_db: dict[str, np.ndarray]
    """Of each window, by the names in STYLES."""
    weights: list[np.ndarray]
    """The last of both methods."""


class Reception(NamedTuple):
    messages: int
    samples: np.ndarray


def run_paper_scene(errors: dict[str, Any]) -> PaperOutcome:
    source = pmpssm.array_source(10, look=10, length=WINDOWS * SNAPSHOTS, vector=True, **errors)
    told: dict[str, Any] = {"look": 10, "sector": 5, "snapshots": SNAPSHOTS, "mode": "offline"}
    covariance = pmpssm.covariance(10, SNAPSHOTS)
    update = pmpssm.weight_update(10, method="pmp-ssm", **told)
    paper = pmpssm.beamformer(10, SNAPSHOTS, mode="offline")
    default = pmpssm.adaptive_beamformer(10, vector=True, **told)
    meters = [pmpssm.true_sinr_sink(10, SNAPSHOTS) for _ in range(2)]

    flowgraph = gr.top_block()
    flowgraph.connect(source, covariance, update, (paper, 1))
    for beam, meter in zip((paper, default), meters, strict=True):
        flowgraph.connect(source, beam, blocks.null_sink(gr.sizeof_gr_complex))
        flowgraph.connect((beam, 1), meter)
        flowgraph.msg_connect(source, "truth", meter, "truth")
    flowgraph.run()
    first, second = meters
    sinrs_db = first.input_sinr_db(), first.sinr_db(), second.sinr_db(), first.optimal_sinr_db()
    return PaperOutcome(
        dict(zip(STYLES, sinrs_db, strict=True)), [update.weights(), default.weights()]
    )


def modulated(text: bytes) -> np.ndarray:
    """As MSK: bits to lock on, the sync word, the length twice, the text and its CRC."""
    body = text + zlib.crc32(text).to_bytes(4, "little")
    header = b"U" * 16 + int(SYNC, 2).to_bytes(8, "big") + 2 * len(body).to_bytes(2, "big")
    bits = np.unpackbits(np.frombuffer(header + body + b"U", np.uint8))
    return np.exp(0.5j * np.pi / SPS * np.cumsum(np.repeat(2.0 * bits - 1, SPS)))


def receiver() -> list[Any]:
    """A chain of stock blocks, whose last holds the texts that pass their CRC."""
    return [
        filter.fir_filter_ccf(1, filter.firdes.low_pass(1, SPS, 0.7, 0.3)),
        digital.gfsk_demod(SPS, sensitivity=0.5 * np.pi / SPS),
        digital.correlate_access_code_bb_ts(SYNC, 4, "length"),
        blocks.repack_bits_bb(1, 8, "length", False, gr.GR_MSB_FIRST),
        digital.crc32_bb(True, "length"),
        blocks.vector_sink_b(),
    ]


def run_busy_band() -> dict[str, Reception]:
    turn = np.concatenate([modulated(text) for text in TEXTS])
    source = pmpssm.array_source(
        5,
        look=12,
        turn_angles=[5, 16],
        snr_db=10,
        preamble=turn,
        duty=len(turn) / PERIOD,
        period=PERIOD,
        # The jammer, the FM sender, and the four neighbours.
        interferer_angles=[-32, 50, -60, 35, -20, 70],
        inr_db=[35, 14, 30, 30, 30, 30],
        interferer_waveforms=["gaussian", "fm", "fm", "qpsk", "gaussian", "fm"],
        interferer_centres=[0, 0, -0.36, -0.22, 0.2, 0.35],
        interferer_bandwidths=[1, 0.1, 0.05, 0.05, 0.05, 0.05],
        interferer_duties=[0.3, 0.3, 1, 1, 1, 1],
        gain_error_db=1,
        phase_error_deg=5,
        channel_delay=0.5,
        length=TURNS * PERIOD,
    )
    told: dict[str, Any] = {"look": 10, "sector": 8, "mode": "offline"}
    beams = {
        "a plain beam": pmpssm.adaptive_beamformer(5, method="delay-and-sum", **told),
        "our beam": pmpssm.adaptive_beamformer(5, **told),
    }

    flowgraph, sinks = gr.top_block(), {}
    for beam in beams.values():
        for channel in range(5):
            flowgraph.connect((source, channel), (beam, channel))
    for name, block in {"one antenna": source, **beams}.items():
        chain, samples = receiver(), blocks.vector_sink_c()
        flowgraph.connect(block, *chain)
        flowgraph.connect(block, samples)
        sinks[name] = chain[-1], samples
    flowgraph.run()
    return {
        name: Reception(sum(map(bytes(texts.data()).count, TEXTS)), np.array(samples.data()))
        for name, (texts, samples) in sinks.items()
    }


def show_paper_scene(figure: Any) -> None:
    print(PAPER_STORY, flush=True)
    outcomes = {name: run_paper_scene(errors) for name, errors in ARRAYS.items()}
    print(f"\n  {'Mean SINR':<24}" + "".join(f"{name:>20}" for name in outcomes))
    for name in STYLES:
        means = (f"{each.sinrs_db[name].mean():17.1f} dB" for each in outcomes.values())
        print(f"  {name:<24}" + "".join(means))

    figure.suptitle("The paper's scene: ten antennas, two jammers", weight="bold")
    pattern, *panels = figure.subplots(1, 3)
    angles = np.linspace(-90, 90, 721)
    for weights, style in zip(outcomes["exact array"].weights, ("C3", "C0"), strict=True):
        gains = np.abs(weights.conj() @ Array.ula(10).steering(angles))
        pattern.plot(angles, 20 * np.log10(gains / gains.max() + 1e-9), style, linewidth=1)
    pattern.axvspan(5, 15, color="tab:green", alpha=0.2, label="look sector")
    pattern.vlines([30, 50], -80, 5, "k", ":", label="jammers")
    pattern.set(title="Patterns on the exact array", xlabel="angle (degrees)", ylabel="gain (dB)")
    pattern.set(xlim=(-90, 90), ylim=(-80, 5), xticks=range(-90, 91, 30))
    pattern.legend(loc="lower left")
    for axes, (title, outcome) in zip(panels, outcomes.items(), strict=True):
        for name, style in STYLES.items():
            axes.plot(outcome.sinrs_db[name], style, label=name, linewidth=1.2)
        axes.set(title=title.capitalize(), xlabel=f"window of {SNAPSHOTS} snapshots")
        axes.set(ylabel="SINR (dB)", ylim=(-26, 24))
    panels[0].legend(loc="center")
    for axes in (pattern, *panels):
        axes.grid(alpha=0.3)


def show_busy_band(figure: Any) -> None:
    print(BUSY_STORY, end="\n\n", flush=True)
    figure.suptitle("A busy band: three stations take turns in the middle", weight="bold")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, (name, (messages, samples)) in zip(panels, run_busy_band().items(), strict=True):
        count = f"{messages:3} of {TURNS * len(TEXTS)} messages"
        print(f"  {name:<14}{count}")
        image = axes.imshow(
            _waterfall_db(samples),
            extent=(-0.5, 0.5, len(samples) / 1000, 0),
            aspect="auto",
            cmap="magma",
            vmin=-10,
            vmax=45,
        )
        axes.set(title=f"{name.capitalize()}: {count.strip()}")
        axes.set(xlabel="frequency (share of the sample rate)")
    panels[0].set(ylabel="time (thousands of samples)")
    figure.colorbar(image, ax=panels, pad=0.02, label="dB over one antenna's noise")


def _waterfall_db(samples: np.ndarray, size: int = 256, averaged: int = 8) -> np.ndarray:
    taper = np.blackman(size) / np.linalg.norm(np.blackman(size))
    spectra = np.fft.fft(np.reshape(samples, (-1, averaged, size)) * taper)
    return 10 * np.log10(np.fft.fftshift(np.mean(np.abs(spectra) ** 2, axis=1), axes=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("demo.png"), help="the picture (%(default)s)"
    )
    path = parser.parse_args().output
    try:
        picture_format(path)
        checked_target(path)
    except (ValueError, MissingPackage) as error:
        sys.exit(f"demo: {error}")
    from matplotlib.figure import Figure

    gr.logging().set_default_level(gr.log_levels.info)  # the stock receiver logs its sync word
    figure = Figure(figsize=(11, 7.2), layout="constrained")
    rows = figure.subfigures(2, hspace=0.04)
    for row, show in zip(rows, (show_paper_scene, show_busy_band), strict=True):
        show(row)
        print()
    with whole_file(path) as temporary:
        figure.savefig(temporary, dpi=100)
    print(f"All is simulated, and counted from the first sample. The picture is {path}")


if __name__ == "__main__":
    main()
