"""Arrays from parameters, and from files of positions."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmpssm.io.geometry import build_array
from pmpssm.io.positions import read_positions

HALF_METRE_WAVES = 2 * 299792458.0


@pytest.mark.parametrize(
    ("options", "positions"),
    [
        ({"spacing": 0.25}, [(0, 0), (0.25, 0), (0.5, 0), (0.75, 0)]),
        ({"spacing": 0.1, "frequency": HALF_METRE_WAVES}, [(0, 0), (0.2, 0), (0.4, 0), (0.6, 0)]),
        ({"geometry": "grid", "columns": 2}, [(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)]),
        ({"geometry": "uca", "radius": 0.3}, [(0, 0.3), (0.3, 0), (0, -0.3), (-0.3, 0)]),
    ],
)
def test_shapes(options, positions):
    np.testing.assert_allclose(build_array(4, **options).positions, positions, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"geometry": "ring"}, "geometry is 'ring'"),
        ({"geometry": "uca"}, "needs radius"),
        ({"radius": 0.3}, "does not use radius"),
        ({"geometry": "custom", "positions": [(0, 0), (0.5, 0)]}, "2 elements but there are 3"),
        ({"geometry": "custom", "positions": "nowhere.csv"}, "nowhere.csv does not exist"),
    ],
)
def test_parameters_that_do_not_fit_together(options, message):
    with pytest.raises(ValueError, match=message):
        build_array(3, **options)


@pytest.fixture
def read(tmp_path):
    def read(text, frequency=None):
        (tmp_path / "array.csv").write_text(text, encoding="utf-8")
        path = tmp_path / "array.csv"
        return build_array(3, "custom", positions=path, frequency=frequency).positions

    return read


@pytest.mark.parametrize(
    ("text", "frequency"),
    [
        ("0 0\n0.5 0\n0 -0.25\n", None),
        ("0 0\n0.25 0\n0 -0.125\n", HALF_METRE_WAVES),
        ("y,x\n0,0\n0,0.5\n-0.25,0\n", None),
        ("name;x (cm);y (cm);z\nA;0;0;2\nB;25;0;2\nC;0;-12,5;2\n", HALF_METRE_WAVES),
        ("x_wavelengths y_wavelengths\n0 0\n0.5 0\n0 -0.25\n", HALF_METRE_WAVES),
        ("# x y\n0 0\n0.5 0\n0 -0.25\n", None),
        ("# y (mm), x (mm)\n0, 0\n0, 250\n-125, 0\n", HALF_METRE_WAVES),
        ("channel,x,y\n3,0,-0.25\n1,0,0\n2,0.5,0\n", None),
        (",x,y\n,mm,mm\n,0,0\n,250,0\n,0,-125\n", HALF_METRE_WAVES),
        ("north east\n0 0\n0 0.5\n\u22120.25 0\n", None),
        ("x, y (cm)\n0, 0\n25, 0\n0, -12.5\n", HALF_METRE_WAVES),
        ("0.0 cm, 0.0 cm\n25 cm, 0 cm\n0mm, -125mm\n", HALF_METRE_WAVES),
        ("x (wl),y (wl)\n0,0\n0.5,0\n0,-0.25\n", HALF_METRE_WAVES),
        ("x (in),y (in)\n0,0\n1,0\n0,-0.5\n", 299792458.0 / 0.0508),
        ("x (feet),y (feet)\n0,0\n1,0\n0,-0.5\n", 299792458.0 / 0.6096),
        ("Nr.,x,y\n3,0,-0.25\n1,0,0\n2,0.5,0\n", None),
        ("1 0 0\n3 0 -0.25\n2 0.5 0\n", None),
        ("Roof array,\n,\n0,0\n0.5,0\n0,-0.25\n", None),
        ('"x\n(cm)","y\n(cm)",note\n0,0,"on the\nroof"\n25,0,\n0,-12.5,\n', HALF_METRE_WAVES),
        ('x,y,note\n0,0,roof\n0.5,0,"\n0,-0.25,"\n', None),
        ('"Roof\narray"\n0,0\n0.5,0\n0,-0.25\n', None),
        ("sep=;\n0;0\n0,5;0\n0;-0,25\n", None),
        ("[(0, 0),\n (0.5, 0),\n (0, -0.25)]\n", None),
    ],
)
def test_files_of_positions(read, text, frequency):
    np.testing.assert_allclose(read(text, frequency), [(0, 0), (0.5, 0), (0, -0.25)], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x (m),y (m)\n0,0\n1,0\n2,0\n", "give the frequency"),
        ("0 0 0\n1 0.5 0\n3 1 0\n", "name the columns x and y"),
        ("radius,angle\n0.3,0\n0.4,1\n0.5,2\n", "name the columns x and y"),
        ("channel,x,y\n0,0,0\n0,0.5,0\n1,1,0\n", "each channel once"),
        ("x (furlong),y (furlong)\n0,0\n1,0\n2,0\n", "must be a unit"),
        ("Roof in cm,\n0,0\n1,0\n2,0\n", "name the columns x and y"),
        ("x (cm),y (wl)\n0,0\n1,0\n2,0\n", "give every length the same unit"),
        ("0 0\n0.5 0\n", "array.csv has 2 elements but there are 3"),
    ],
)
def test_ambiguous_files_are_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_unit_in_a_comment_is_warned_of(read):
    with pytest.warns(UserWarning, match="mentions mm, but only in a comment"):
        read("# in mm\n0 0\n0.5 0\n0 -0.25\n")


@given(
    st.lists(st.tuples(*[st.integers(-9999, 9999)] * 3), min_size=2, max_size=8).flatmap(
        lambda rows: st.permutations(list(enumerate(rows, 1)))
    ),
    st.sampled_from([("m", 1), ("cm", 0.01), ("mm", 0.001), ("in", 0.0254), ("ft", 0.3048)]),
    st.sampled_from([",", ";", "\t", " ", " | "]),
    st.sampled_from(["Nr", "channel", "socket"]),
    st.booleans(),
)
def test_any_unit_in_titles_or_cells_and_rows_in_any_order(rows, unit, separator, title, in_cells):
    behind_title, behind_cell = ("", f" {unit[0]}") if in_cells else (f" ({unit[0]})", "")
    lines = [[title, *(axis + behind_title for axis in "xyz")]]
    lines += [[str(k), *(f"{each / 100}{behind_cell}" for each in row)] for k, row in rows]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "array.csv")).write_text("\n".join(map(separator.join, lines)))
        metres, stated = read_positions(path)
    assert stated == "m"
    np.testing.assert_allclose(metres, np.array([row for _, row in sorted(rows)]) * unit[1] / 100)
