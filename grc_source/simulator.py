"""The dialogs, ports and help of the simulator and its meters."""

from __future__ import annotations

from dataclasses import replace

from pmpssm._base.checks import MAX_SNAPSHOTS
from pmpssm.sim import emitters

from . import shared
from .definition import Block, Field, Port, menu, on_tab
from .shared import ELEMENTS, GEOMETRY, amount, channels, message, vector, window

# fmt: off
WAVEFORMS = {"gaussian": "Gaussian", "tone": "Tone", "qpsk": "QPSK", "fm": "FM", "chirp": "Chirp"}


def _set_scene(*ids: str) -> str:
    """By quoted names: GRC would turn a keyword that is also a variable into `self.NAME`."""
    return "set_scene(**{" + ", ".join(f"'{id}': ${{{id}}}" for id in ids) + "})"


def _changeable(*fields: Field) -> list[Field]:
    return [replace(each, setter=each.setter or _set_scene(each.id)) for each in fields]


def _number(id: str, label: str, default: int, limits: tuple[float, float], help: str) -> Field:
    return Field(id, label, "real", str(default), help, limits=limits,
        on_canvas=f"{id} != {default}")


def _level_or_none(id: str, label: str, most: int, help: str) -> Field:
    level = Field(id, label, "raw", "None", help, on_canvas=f"{id} is not None")
    return replace(level, rules={f"{level.name} must be None, or from -200 to {most}":
        f"{id} is None or -200 <= {id} <= {most}"})


def _per_interferer(like: Field, id: str, label: str, help: str = "") -> Field:
    field = Field(id, label, "real_vector", like.default, help, limits=like.limits,
        on_canvas=f"{id} is None or list({id}) != [{like.default}]")
    return replace(field, rules={f"{field.name} must be one value, or one for each interferer":
        f"len({id}) in (1, len(interferer_angles)) or len(interferer_angles) == 0"})


SNR = Field("snr_db", "SNR (dB)", "real", "10", "per element, while the signal is on.",
    limits=(-200, 120), setter=True)
ELEVATION = replace(shared.ELEVATION, setter=False)
BANDWIDTH = _number("bandwidth", "Bandwidth", 1, (emitters.MIN_BANDWIDTH, 1),
    "as a share of the sample rate.")
CENTRE = _number("centre", "Centre", 0, (-0.5, 0.5), "its frequency, as a share of the same.")
DUTY = _number("duty", "Duty", 1, (0, 1), "the share of each Period for which it is on.")
FADING = _number("fading", "Fading", 0, (0, int(emitters.MAX_FADING)), "Rayleigh fading, on each "
    "antenna its own: the largest Doppler shift in cycles per million samples, so Hz at 1 MS/s.")
SPEED = _number("", "", 0, (-int(emitters.MAX_SPEED), int(emitters.MAX_SPEED)), "")

INR = replace(_per_interferer(SNR, "inr_db", "INR (dB)", "likewise. This and all on the tab "
    "Interferers take one value, or a list with one for each interferer."),
    default="30", on_canvas=True, shown="interferer_angles is None or len(interferer_angles)")
INTERFERERS = [
    Field("interferer_waveforms", "Waveforms", "raw", '"gaussian"', 'such as ["tone", "qpsk"].',
        {f'"{name}"': words for name, words in WAVEFORMS.items()}, on_canvas=False,
        rules={"Waveforms must be one from its menu, or a list with one for each interferer":
            f"interferer_waveforms in {tuple(WAVEFORMS)} or "
            f"all(each in {tuple(WAVEFORMS)} for each in interferer_waveforms) and "
            "len(interferer_waveforms) in (1, len(interferer_angles))"}),
    _per_interferer(ELEVATION, "interferer_elevations", "Elevations (deg)"),
    _per_interferer(BANDWIDTH, "interferer_bandwidths", "Bandwidths"),
    _per_interferer(CENTRE, "interferer_centres", "Centres"),
    _per_interferer(DUTY, "interferer_duties", "Duties"),
    _per_interferer(SPEED, "interferer_speeds", "Speeds", "in degrees per million samples."),
    _per_interferer(FADING, "interferer_fadings", "Fadings"),
]

ARRAY_SOURCE = Block("array_source", "Array Source",
    "Simulates an array that hears a signal and any number of interferers, over white noise of "
    "unit power. The sources and the errors can change while it runs.",
    [
        ELEMENTS, *GEOMETRY, shared.angle("look", "Look (deg)", "where the signal is, in "), SNR,
        # Their number may change, so their lists change together.
        Field("interferer_angles", "Interferers (deg)", "real_vector", "[30, 50]",
            setter=_set_scene("interferer_angles", *(each.id for each in (INR, *INTERFERERS)))),
        INR, shared.PACE,
        *on_tab("Signal",
            *_changeable(
                Field("waveform", "Waveform", "string", "gaussian", options=WAVEFORMS,
                    on_canvas=False, rules={"Waveform must be one from its menu":
                        f"waveform in {tuple(WAVEFORMS)}"}),
                Field("samples_per_symbol", "Samples per Symbol", "int", "1",
                    "of QPSK. Above 1 it has root-raised-cosine pulses of roll-off 0.35.",
                    limits=(1, 64), on_canvas=False,
                    shown="waveform == 'qpsk' or 'qpsk' in str(interferer_waveforms)"),
                ELEVATION, BANDWIDTH, CENTRE, FADING, DUTY,
                Field("turn_angles", "Takes Turns With (deg)", "real_vector", "[]", "more senders "
                    "like the signal, who have a Period each. Whoever is on is the signal.",
                    on_canvas="turn_angles is None or len(turn_angles)"),
                Field("period", "Period (samples)", "int", "20000",
                    "of the preamble, turns and pulses.", limits=(1, None), on_canvas=False),
                Field("preamble", "Preamble", "raw", "None",
                    "samples that the signal sends at the start of each Period.",
                    on_canvas="preamble is not None",
                    rules={"Preamble must be None, or samples that fit into Duty times Period":
                        "preamble is None or 0 < len(preamble) <= round(duty * period)"}))),
        *on_tab("Interferers", *INTERFERERS),
        *on_tab("Errors", *_changeable(
            _number("look_error", "Look Error (deg)", 0, (-180, 180), "added to Look."),
            _number("position_error", "Position Error (wavelengths)", 0, (0, 1),
                "each element is off by up to this much, uniformly."),
            _number("gain_error_db", "Gain Error (dB)", 0, (0, 20),
                "the standard deviation over the channels."),
            _number("phase_error_deg", "Phase Error (deg)", 0, (0, 1000), "likewise."),
            _number("channel_delay", "Channel Delay (samples)", 0,
                (0, int(emitters.MAX_CHANNEL_DELAY)),
                "each channel is up to this much early or late on channel 0."),
            amount("echoes", "Echoes", "of each source, from anywhere, 6 to 12 dB down and 1 to 4 "
                "samples late.", emitters.MAX_ECHOES),
            _level_or_none("dc_db", "DC (dB)", 120, "each channel's, against its noise."),
            _level_or_none("image_db", "IQ Image (dB)", 0,
                "each channel's, against what it hears, such as -30."))),
        *on_tab("Stream",
            amount("seed", "Seed", "the same one gives the same errors and samples."),
            amount("length", "Length (samples)", "0 for no end."),
            vector("Output")),
    ],
    outputs=[
        channels("out"),
        Port("ref", "the signal's own waveform, for the Reference SINR Sink.", optional=True),
        message("truth", "the ground truth, for the True SINR Sink."),
    ],
    flags=["throttle"])

TRUE_SINR_SINK = Block("true_sinr_sink", "True SINR Sink",
    "Gives the SINR that the weights truly reach on a simulated array: one float in dB per "
    "window, for a Time Sink or a Number Sink. Connect the outputs from the top down. From Python, "
    "call sinr_db(), optimal_sinr_db() and input_sinr_db().",
    [
        ELEMENTS, window("K. With the w stream, as on the block that gives the weights."),
        menu("from_status", "Weights From", {"False": "The w stream", "True": "Status messages"},
            "the w stream holds the Adaptive Beamformer at one band. Status messages also show a "
            "beam in bands or on a channel, but in live mode miss changes between two messages.",
            on_canvas="from_status == 'True'"),
    ],
    [
        Port("in", "the w stream of a beamformer or a Weight Update. With status messages, the "
            "beam, which only counts the samples.",
            vlen="num_elements if from_status == 'False' else 1"),
        Port("truth", "from the Array Source.", "message"),
        Port("status", "from the beamformer.", "message", hidden="from_status == 'False'"),
    ],
    [
        Port("sinr", "at the beamformer's output.", "float", optional=True),
        Port("optimal", "the most that any weights reach.", "float", optional=True),
        Port("input", "at the elements.", "float", optional=True),
    ])

REFERENCE_SINR_SINK = Block("reference_sinr_sink", "Reference SINR Sink",
    "Measures the SINR of a stream against the waveform that was sent, at any gain and phase, so "
    "it also serves on hardware. From Python, call sinr_db().",
    [
        replace(window("the samples behind each figure.", least=4), rules={
            "With a Max Delay, Window must be at least 32": "snapshots >= 32 or max_delay == 0",
            "Window must be at least 8 times Spread, plus 8":
                "snapshots >= 8 * spread + 8 or spread == 0"}),
        amount("max_delay", "Max Delay (samples)", "the most by which the beam may lag the "
            "reference. Above 0 the delay is found in each window, with its fraction of a sample.",
            MAX_SNAPSHOTS),
        amount("spread", "Spread (samples)", "how far to either side echoes, channel delays or a "
            "beam in bands may have spread the signal; about 16 serves.", 128),
    ],
    [
        Port("in", "the beam, or one element for comparison."),
        Port("ref", "the waveform that was sent, at the same rate and with no frequency offset."),
    ],
    [Port("sinr", "one float in dB per window, for a Time Sink or a Number Sink.", "float",
        optional=True)])
