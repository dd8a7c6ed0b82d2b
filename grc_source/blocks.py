"""The dialogs, ports and help of the blocks for a receiver."""

from __future__ import annotations

from dataclasses import replace

from pmpssm._base.checks import MAX_SNAPSHOTS

from . import adaptive, shared, simulator
from .definition import Block, Field, Port, menu, on_tab, only_if
from .shared import ELEMENTS, GEOMETRY, amount, channels, message, mode, vector, window

# fmt: off
WEIGHT_UPDATE = Block("weight_update", "Weight Update",
    "Turns covariance matrices into weights that pass the signal within Look +- Sector and null "
    "the interferers.",
    [
        ELEMENTS, *shared.TUNABLE_GEOMETRY, shared.FREQUENCY_OFFSET, shared.LOOK, shared.ELEVATION,
        shared.SECTOR, window("K, as on the Covariance block."),
        mode("offline", "Offline solves every matrix. Live solves the newest, skips the rest and "
            "never holds up its input; connect weights to a live Beamformer."),
        *on_tab("Adaptation", *shared.METHOD, shared.UPDATE_RATE),
        *shared.HOLD_AND_BYPASS,
    ],
    [
        Port("R", "M*M column-major items, from the Covariance block.", vlen="num_elements ** 2"),
        message("control", "a dict, or a pair (key . value), of look, elevation, sector, "
            "frequency, method, hold, bypass and reset."),
    ],
    [
        Port("w", "in offline mode, one item of M weights per matrix.", vlen="num_elements",
            optional=True, hidden="mode == 'live'"),
        *shared.STATUS_AND_WEIGHTS,
    ])

COVARIANCE = Block("covariance", "Covariance",
    "Estimates R = mean(x x^H) over each window of snapshots.",
    [
        ELEMENTS, window("K, the snapshots in a window."), shared.FORGETTING,
        shared.FORWARD_BACKWARD, *only_if("forward_backward == 'True'", *GEOMETRY),
    ],
    [Port("in", "vectors of M samples. Streams to Vector makes them from one stream per element.",
        vlen="num_elements")],
    [Port("R", "one item of M*M values per window, column-major as in gr-doa. A tag passes on the "
        "item of its window.", vlen="num_elements ** 2")])

BEAMFORMER = Block("beamformer", "Beamformer", "Applies weights: y = w^H x.",
    [
        ELEMENTS, window("K. It must be the same as on the Covariance block."),
        mode("offline", "Offline holds each window until its own weights arrive. Live never waits, "
            "and uses the newest message."),
        Field("weights", "First Weights", "raw", "None",
            "used until others arrive. None passes element 0 alone.", on_canvas=False,
            rules={"First Weights must be None, or one number for each of the Elements":
                "weights is None or len(weights) == num_elements"}),
    ],
    [
        Port("in", "vectors of M samples.", vlen="num_elements"),
        Port("w", "in offline mode, one item of M weights per window.", vlen="num_elements",
            hidden="mode == 'live'"),
        replace(message("weights", "in live mode, a PDU or a vector of M weights, or a status "
            "message."), hidden="mode != 'live'"),
    ],
    [Port("out", "the beam, one sample per snapshot."), shared.WEIGHTS_IN_USE])

CALIBRATION = Block("calibration", "Calibration",
    "Learns each receiver channel's gain, phase, delay and ripple from a reference, and undoes "
    "them. Put it between the receiver and the beamformer.",
    [
        ELEMENTS,
        menu("reference", "Reference",
            {"noise_source": "Noise source", "emitter": "Emitter at a known angle"},
            "a noise source reaches every channel in phase, through a splitter and equal cables. "
            "An emitter is heard through the antennas, so it calibrates their cables too. Either "
            "must be the only strong signal during the capture.", argument=""),
        *only_if("reference == 'emitter'", shared.angle("angle", "Emitter Angle (deg)"),
            *shared.TUNABLE_GEOMETRY, shared.FREQUENCY_OFFSET),
        menu("learn_at_start", "Learn at Start",
            {"None": "Unless a file is loaded", "True": "Yes", "False": "No, only on a message"},
            "whether the first samples are a capture of the reference."),
        Field("load_path", "Load From", "file_open", "", "a calibration to begin with: from this "
            "block, from pmpssm calibrate, or either of gr-doa's two files.",
            on_canvas="load_path"),
        Field("save_path", "Save To", "file_save", "", "where each good calibration is written. It "
            "may be the Load From file.", on_canvas="save_path"),
        *on_tab("Stream",
            Field("snapshots", "Capture (samples)", "int", "16384", "the snapshots to learn from.",
                limits=(32, MAX_SNAPSHOTS), on_canvas=False),
            amount("settle", "Settle (samples)", "the snapshots to let pass before each capture, "
                "while the receiver or a switch settles."),
            vector("Input and Output")),
    ],
    [
        channels("in", "the receiver's channels."),
        message("control", "the message (calibrate . #t) learns from the samples that come next. "
            "In a QT GUI Msg Push Button, set Message Property Name to calibrate, with the Boolean "
            "value True. The key angle moves the emitter."),
    ],
    [
        channels("out", "every sample, under the calibration of the moment; without one, as it "
            "came. The first sample under a new one has the tag pmpssm_calibrated."),
        message("status", "after each capture a dict of ok, faults, offset, gain_db, phase_deg, "
            "snr_db and phase_error_deg. A capture that is too poor to trust is logged with its "
            "cause, and the last calibration stays."),
    ])

CONTAINERS = (".mat", ".npz", ".h5", ".hdf5")
NOT_MATRICES = (".iqf", ".wav", ".rf64")


def _none_of(endings: tuple[str, ...]) -> str:
    return f"'.sigmf' not in path and not path.lower().endswith({endings})"


def _for_files(field: Field, condition: str, value: str = "") -> Field:
    """Shown and passed only where File meets `condition`. In a template `path()` is its text."""
    passed = f"{value or field.id} if {condition.replace('path', 'path()')} else None"
    return replace(field, shown=condition, argument=f"{field.id}=${{{passed}}}")


RECORDING_SOURCE = Block("recording_source", "Recording Source",
    "Plays a multichannel recording: SigMF and its archives, NumPy, MATLAB, HDF5, WAV, Heimdall "
    "(KrakenSDR) .iqf, a File Meta Sink's, or raw samples.",
    [
        Field("path", "File", "file_open", "", "the recording. For one file per channel give a "
            "pattern, such as ch*.cf32; the files are taken by number."),
        replace(ELEMENTS, help="M. It must agree with the recording."),
        _for_files(menu("datatype", "Raw Datatype",
            {"auto": "From the file or its ending", "cf32": "cf32 (File Sink)",
                "ci16": "ci16 (USRP)", "ci8": "ci8 (HackRF)", "cu8": "cu8 (RTL-SDR)"},
            "of raw files whose ending does not tell it.", on_canvas="datatype != 'auto'"),
            _none_of((".npy", *CONTAINERS, *NOT_MATRICES)),
            "(None if datatype == 'auto' else repr(str(datatype)))"),
        _for_files(Field("variable", "Matrix Name", "string", "",
            "the one to play, in a file that holds several.", on_canvas=False),
            f"path.lower().endswith({CONTAINERS})"),
        _for_files(Field("axes", "Axes", "string", "", "what each axis holds, where that is not "
            "plain, such as frames,channels,samples. A raw file with one whole channel after "
            "another is channels,samples.", on_canvas="axes"),
            _none_of(NOT_MATRICES), "(axes if axes() else None)"),
        menu("repeat", "Repeat", shared.NO_YES, "begin again at the end."),
        shared.PACE,
        *on_tab("Stream",
            amount("start", "Start (samples)", "of the part to play."),
            amount("length", "Length (samples)", "0 for the rest."),
            vector("Output")),
    ],
    outputs=[channels("out", "the channels in the recording's order, with integers scaled to -1 "
        "to 1. The recording's rate and frequencies become rx_rate and rx_freq tags.")],
    flags=["throttle"])

BEAM_DISPLAY = Block("beam_display", "QT GUI Beam Display",
    "Shows each beam's pattern with its look sector and the sources that were found, the spatial "
    "spectrum, the spectrum before and after, who was on, and the estimated output SINR. Angles "
    "run clockwise from straight up: a half circle for a line array, a full one for any other. "
    "With no direction it shows each sender's level and frequencies instead.",
    [
        Field("dynamic_range_db", "Dynamic Range (dB)", "real", "60",
            "how far below their peaks the pattern and the spectrum are shown.", limits=(10, 150)),
        Field("history", "History (s)", "real", "20", "for how long the SINR and who was on are "
            "shown. Hold, bypass, a failed update and a method that makes no estimate leave a gap.",
            limits=(1, 86400)),
        Field("update_time", "Update Period (s)", "real", "0.1", "the least time between frames. "
            "Frames that are slow to draw come less often.", limits=(0.01, 60), on_canvas=False),
        Field("gui_hint", "GUI Hint", "gui_hint", "", "the place in the window, as for the stock "
            "sinks: [tab_id@tab_index]: [row, col, row_span, col_span].",
            on_canvas=False, argument=""),
    ],
    [Port("status", "from the port of that name on the Adaptive Beamformer or the Weight Update. "
        "It brings the geometry too. Only the newest message is drawn, so the stream never waits.",
        "message")],
    after_make="\nself._${id}_win = self.${id}.widget()\n${gui_hint() % ('self._%s_win' % id)}")

BLOCKS = [
    adaptive.ADAPTIVE_BEAMFORMER, WEIGHT_UPDATE, COVARIANCE, BEAMFORMER, CALIBRATION,
    RECORDING_SOURCE, BEAM_DISPLAY,
    simulator.ARRAY_SOURCE, simulator.TRUE_SINR_SINK, simulator.REFERENCE_SINR_SINK,
]
