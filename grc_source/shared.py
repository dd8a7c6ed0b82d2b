"""The fields and ports that several blocks have."""

from __future__ import annotations

from dataclasses import replace

from pmpssm import METHODS
from pmpssm._base.checks import MAX_ELEMENTS, MAX_SNAPSHOTS, MIN_ELEMENTS

from .definition import Field, Port, menu, on_tab

# fmt: off
NO_YES = {"False": "No", "True": "Yes"}

ELEMENTS = Field("num_elements", "Elements", "int", "4", "M, the number of antennas.",
    limits=(MIN_ELEMENTS, MAX_ELEMENTS))

GEOMETRY = [
    menu("geometry", "Geometry",
        {"ula": "Line", "uca": "Circle", "grid": "Grid", "custom": "Positions",
            "file": "Positions from a file"},
        "a line lies along +x with element 0 first; a circle has element 0 on +y and counts "
        "clockwise; a grid counts row by row, with each row along +x.",
        argument="geometry='${'custom' if geometry == 'file' else geometry}'"),
    menu("units", "Length Unit", {"wavelengths": "Wavelengths", "metres": "Metres"},
        "of Spacing, Radius and Positions. Metres need the Frequency.", argument=""),
    Field("columns", "Columns", "int", "2", "the elements in each row of a grid.",
        when="geometry == 'grid'",
        rules={"Columns must divide the Elements evenly":
            "columns > 0 and num_elements % columns == 0"}),
    Field("spacing", "Spacing", "real", "0.5", when="geometry in ('ula', 'grid')",
        rules={"Spacing must be above 0": "spacing > 0"}),
    Field("radius", "Radius", "real", "0.35", when="geometry == 'uca'",
        rules={"Radius must be above 0": "radius > 0"}),
    # Saved flowgraphs may hold a quoted path here.
    Field("positions", "Positions", "raw", "[(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)]",
        "one (x, y) or (x, y, z) per element.", when="geometry == 'custom'", on_canvas=False,
        rules={
            "Positions must be a list of one (x, y) or (x, y, z) for each of the Elements":
            "isinstance(positions, str) or len(positions) == num_elements and "
            "{len(each) if hasattr(each, '__len__') else 0 for each in positions} in ({2}, {3})"}),
    Field("positions_file", "Positions File", "file_open", "", "text, with a row per element.",
        when="geometry == 'file'", argument="positions=${positions_file}",
        rules={"Choose a Positions File": "positions_file"}),
    Field("frequency", "Frequency (Hz)", "real", "300e6", "the carrier at the antennas.",
        when="units == 'metres'", rules={"Frequency must be above 0": "frequency > 0"}),
]
TUNABLE_GEOMETRY = [replace(each, setter=each.id == "frequency") for each in GEOMETRY]
FREQUENCY_OFFSET = Field("frequency_offset", "Frequency Offset (Hz)", "raw", "None",
    "an rx_freq tag rescales an array in metres. Behind a converter or a translating filter, give "
    "the frequency at the antennas less the tag's.",
    when="units == 'metres'", on_canvas="frequency_offset is not None",
    rules={"Frequency Offset must be None or a number":
        "frequency_offset is None or hasattr(frequency_offset, 'real')"})


def angle(id: str, label: str, help: str = "") -> Field:
    name = label.partition(" (")[0]
    return Field(id, label, "real", "0", f"{help}degrees from broadside (+y), positive towards +x.",
        limits=(-720, 720), setter=True,
        rules={f"On a line, {name} must be from -90 to 90 degrees":
            f"geometry != 'ula' or -90 <= {id} <= 90"})


LOOK = angle("look", "Look (deg)")
ELEVATION = Field("elevation", "Elevation (deg)", "real", "0", "above the x-y plane.",
    limits=(-90, 90), on_canvas="elevation", setter=True)
SECTOR = Field("sector", "Sector (+- deg)", "real", "5", "the signal lies in Look +- Sector.",
    limits=(0.1, 60), setter=True)


def window(help: str, least: int = 1) -> Field:
    return Field("snapshots", "Window (samples)", "int", "1024", help,
        limits=(least, MAX_SNAPSHOTS))


def mode(default: str, help: str) -> Field:
    options = {"live": "Live", "offline": "Offline"}
    return replace(menu("mode", "Mode", options, help), default=default)


METHOD = [
    Field("method", "Method", "raw", '"pmp-ssm-cal"',
        "pmp-ssm-cal fits the array's errors; pmp-ssm is the paper's; the rest are for comparison. "
        "It may be a variable, or a function of your own.",
        {f'"{name}"': name for name in METHODS}, setter=True,
        rules={
            "Method must be one from its menu, or a function":
                f"callable(method) or method in {tuple(METHODS)}",
            "The Methods inc-meps and inc-spss need a line":
                "method not in ('inc-meps', 'inc-spss') or geometry not in ('uca', 'grid')"}),
    Field("interferers", "Interferer Sectors (deg)", "raw", "None",
        "None finds them in the data; or such as [(25, 35), (45, 55)].", on_canvas=False,
        rules={"Interferer Sectors must be None, or a list of (from, to) pairs":
            "interferers is None or "
            "all(hasattr(each, '__len__') and len(each) == 2 for each in interferers)"}),
    menu("solver", "Solver", {"newton": "Newton", "cvxpy": "cvxpy (slow reference)"},
        "for the spectrum matching of pmp-ssm.", shown="method == 'pmp-ssm'", on_canvas=False),
]
UPDATE_RATE = Field("max_update_rate", "Max Updates (1/s)", "real", "22",
    "in live mode, on average; 0 for no limit.",
    limits=(0, None), when="mode == 'live'", on_canvas=False, setter=True)
FORGETTING = Field("forgetting", "Forgetting (0 to 1)", "real", "0",
    "the weight of a window relative to the next; 0 for none.",
    limits=(0, 0.9999), on_canvas="forgetting")
FORWARD_BACKWARD = menu("forward_backward", "Forward-Backward", NO_YES,
    "also averages the matrix with its mirror image. Only for a well-calibrated array that is "
    "symmetric about its centre.", on_canvas=False,
    rules={"On a circle, Forward-Backward needs an even number of Elements":
        "forward_backward == 'False' or geometry != 'uca' or num_elements % 2 == 0"})
HOLD_AND_BYPASS = on_tab("Control",
    Field("hold", "Hold", "bool", "False", "keeps the weights.", NO_YES,
        on_canvas="hold", setter=True),
    Field("bypass", "Bypass", "bool", "False", "passes element 0 alone.", NO_YES,
        on_canvas="bypass", setter=True))

PACE = Field("sample_rate", "Sample Rate (1/s)", "real", "1e6",
    "paces the stream in place of a Throttle; 0 for as fast as possible.", limits=(0, None))


def amount(id: str, label: str, help: str, most: int | None = None) -> Field:
    """A whole number from 0 up, which the canvas shows unless it is 0."""
    return Field(id, label, "int", "0", help, limits=(0, most), on_canvas=id)


def vector(label: str) -> Field:
    options = {"False": "One stream per element", "True": "One vector stream"}
    return menu("vector", label, options, on_canvas=False)


def channels(label: str, help: str = "one complex stream per element, or one of vectors.") -> Port:
    """The ports that `vector` chooses between."""
    return Port(label, help, vlen="num_elements if vector == 'True' else 1",
        count=f"1 if vector == 'True' else min(num_elements, {MAX_ELEMENTS})")


def message(label: str, help: str) -> Port:
    return Port(label, help, "message", optional=True)


WEIGHTS_IN_USE = Port("w", "the M weights in use, once per window, for the True SINR Sink.",
    vlen="num_elements", optional=True)
STATUS_AND_WEIGHTS = [
    message("status", "a dict per update, with ok, faults, directions, powers, sinr_db and the "
        "weights."),
    message("weights", "a PDU of the M weights, per update or change."),
]
