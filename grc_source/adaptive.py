"""The dialog, ports and help of the adaptive beamformer."""

from __future__ import annotations

from dataclasses import replace

from pmpssm.engine.settings import MOST_BANDS, MOST_BEAMS, MOST_ENTRIES
from pmpssm.engine.stream import LONGEST_LIVE_WINDOW

from . import shared
from .definition import Block, Field, Port, menu, on_tab, only_if
from .shared import ELEMENTS, channels, message, mode, vector, window

# fmt: off
BY_DIRECTION = "wanted == 'direction'"
LOOKS, ELEVATIONS = (f"(list({id}) if hasattr({id}, '__len__') else [{id}])"
    for id in ("look", "elevation"))
BEAMS = (f"min(len({LOOKS}) if {BY_DIRECTION} else "
    f"max(sources, 1) if wanted == 'strongest' else 1, {MOST_BEAMS})")
MAY_HAVE_CHANNEL = "wanted in ('direction', 'strongest', 'bursts')"
HAS_CHANNEL = f"(wanted == 'channel' or {MAY_HAVE_CHANNEL} and on_channel == 'True')"
# Where the engine learns from the samples, it takes no method's weights.
BY_METHOD = "method != 'pmp-ssm-cal' or learn == 'False' or forward_backward == 'True'"

WANTED = menu("wanted", "Wanted",
    {"direction": "A direction", "strongest": "The strongest senders", "channel": "A channel",
        "bursts": "Whatever keys up", "preamble": "A preamble", "noise": "All under the noise"},
    "only a direction needs a geometry and calibrated phases. The strongest senders are combined "
    "from all antennas, through fading. A channel passes the sender on it, and nulls what also "
    "lies outside it. Whatever keys up is passed from anywhere, and what is always on is nulled. "
    "A preamble passes whoever sends it. The last is for spread-spectrum signals: it nulls all "
    "that stands above the noise, a strong wanted signal too.",
    argument="bursts=${wanted == 'bursts'}")

SOURCES = Field("sources", "Senders", "int", "1", "so many of the strongest, each on an output of "
    "its own with the others nulled.", when="wanted == 'strongest'", limits=(1, MOST_BEAMS),
    rules={"Senders must be no more than the Elements": "sources <= num_elements"})

CHANNEL = [
    menu("on_channel", "Only One Channel", shared.NO_YES, "also says on which channel the sender "
        "is.", when=MAY_HAVE_CHANNEL, argument="", on_canvas=False,
        rules={"Only One Channel needs the Method pmp-ssm-cal, Learn, and no Forward-Backward":
            f"on_channel == 'False' or not {BY_DIRECTION} or not ({BY_METHOD})"}),
    Field("wanted_band", "Channel (Hz)", "raw", "(-6250, 6250)", "its low and high edge, from the "
        "centre of the stream. The beam holds nothing outside it.", when=HAS_CHANNEL,
        argument="wanted_band=(${wanted_band})", setter="set_wanted_band((${wanted_band}))",
        rules={
            "Channel must be a low and a higher edge, such as (-6250, 6250)":
                "hasattr(wanted_band, '__len__') and len(wanted_band) == 2 and "
                "wanted_band[0] < wanted_band[1]",
            "Channel must lie within half the Sample Rate to either side of 0":
                "not sample_rate or not hasattr(wanted_band, '__len__') or "
                "all(abs(each) <= sample_rate / 2 for each in wanted_band)"}),
]

# The brackets make a list of `-28, 20`, and leave one number as it is.
DIRECTION = only_if(BY_DIRECTION,
    *shared.TUNABLE_GEOMETRY,
    Field("look", "Look (deg)", "raw", "0", "degrees from broadside (+y), positive towards +x. A "
        "list, such as [-28, 20], gives a beam for each.",
        argument="look=(${look})", otherwise="look=None", setter="set_look((${look}))",
        rules={
            f"Look must be an angle from -720 to 720 degrees, or a list of up to {MOST_BEAMS}":
                f"1 <= len({LOOKS}) <= {MOST_BEAMS} and "
                f"all(hasattr(each, 'real') and abs(each) <= 720 for each in {LOOKS})",
            "On a line, Look must be from -90 to 90 degrees":
                f"geometry != 'ula' or all(abs(each) <= 90 for each in {LOOKS})"}),
    Field("elevation", "Elevation (deg)", "raw", "0",
        "above the x-y plane; one value, or one for each Look.", on_canvas=f"{ELEVATIONS} != [0]",
        argument="elevation=(${elevation})", setter="set_elevation((${elevation}))",
        rules={"Elevation must be from -90 to 90 degrees: one value, or one for each Look":
            f"len({ELEVATIONS}) in (1, len({LOOKS})) and "
            f"all(hasattr(each, 'real') and abs(each) <= 90 for each in {ELEVATIONS})"}),
    shared.SECTOR)

PREAMBLE = only_if("wanted == 'preamble'",
    menu("preamble_from", "Preamble From", {"samples": "Samples", "file": "A file"}, argument="",
        on_canvas=False),
    Field("preamble", "Preamble", "raw", "[]", "the complex samples that the sender repeats, at "
        "this stream's rate.", when="preamble_from == 'samples'",
        rules={"Preamble must be a list of samples that are not all zero":
            "hasattr(preamble, '__len__') and any(preamble)"}),
    Field("preamble_file", "Preamble File", "file_open", "", "or a one-channel recording of them, "
        "such as a File Sink writes.", when="preamble_from == 'file'",
        argument="preamble=${preamble_file}", rules={"Choose a Preamble File": "preamble_file"}))

BAND_COUNTS = [2**power for power in range(MOST_BANDS.bit_length())]
ADAPTATION = on_tab("Adaptation",
    mode("live", "Live never waits, and uses the newest weights there are: for radios. Offline "
        "gives the same output whatever the timing: for files and tests."),
    window("K. The weights can change once a window. Live, it is at most "
        f"{LONGEST_LIVE_WINDOW}."),
    Field("bands", "Bands", "raw", '"auto"', "subbands with weights of their own, which null "
        "through channel delays, echoes and a crowded band. Automatic uses as many as help.",
        {'"auto"': "Automatic", **{str(count): str(count) for count in BAND_COUNTS}},
        on_canvas="bands != 'auto'",
        when=f"wanted not in ('strongest', 'bursts') and not {HAS_CHANNEL}",
        rules={
            f"Bands must be Automatic, or a power of two up to {MOST_BANDS}":
                f"bands in {('auto', *BAND_COUNTS)}",
            f"Bands times the square of Elements must be at most {MOST_ENTRIES}":
                f"isinstance(bands, str) or bands * num_elements**2 <= {MOST_ENTRIES}",
            "With Forward-Backward, Bands must be Automatic or 1":
                f"bands in ('auto', 1) or forward_backward == 'False' or not {BY_DIRECTION}"}),
    *only_if(BY_DIRECTION,
        menu("learn", "Learn", {"True": "Yes", "False": "No"}, "with pmp-ssm-cal, refines the "
            "weights on the samples, remembers past interferers and nulls a new one at once. No "
            "uses each window's covariance alone.", on_canvas="learn == 'False'"),
        *shared.METHOD),
    shared.UPDATE_RATE,
    replace(shared.FORGETTING, help="the weight of a window relative to the next. With 0 the "
        "memory chooses its own length."),
    *only_if(BY_DIRECTION, shared.FORWARD_BACKWARD))

RATE = Field("sample_rate", "Sample Rate (1/s)", "real", "0", "0 takes it from an rx_rate tag. A "
    "Channel needs it. With it and the Frequency, each band is steered for its own frequency.",
    limits=(0, None), on_canvas=f"sample_rate or {HAS_CHANNEL}",
    argument="sample_rate=${sample_rate} or None")

STREAM = on_tab("Stream",
    *only_if(BY_DIRECTION, shared.FREQUENCY_OFFSET),
    vector("Input"))

ADAPTIVE_BEAMFORMER = Block("adaptive_beamformer", "Adaptive Beamformer",
    "Passes the wanted signal, and nulls the interferers. The channels must be coherent.",
    [
        WANTED, ELEMENTS, *DIRECTION, SOURCES, *CHANNEL, *PREAMBLE, RATE, *ADAPTATION,
        *shared.HOLD_AND_BYPASS, *STREAM,
    ],
    [
        channels("in"),
        message("control", "a dict, or a pair (key . value), of look, elevation, sector, "
            "wanted_band, frequency, method, hold, bypass and reset. With beam, it steers that "
            "beam alone."),
    ],
    [
        Port("out", "each beam, one sample per snapshot.", count=BEAMS),
        replace(shared.WEIGHTS_IN_USE, count=BEAMS, help="each beam's M weights, once per window. "
            "While it is connected, Automatic stays at one band."),
        *shared.STATUS_AND_WEIGHTS,
    ])
