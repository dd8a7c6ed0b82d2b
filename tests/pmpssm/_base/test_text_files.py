"""Tables and JSON, however an editor or a spreadsheet saved them."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pmpssm._base.table import parse_table
from pmpssm._base.text import decode, parse_json

values = st.floats(-999, 999).map(lambda value: round(value, 4))
STYLES = [(",", "."), (", ", "."), (";", "."), (";", ","), (" ", "."), ("   ", ","), ("\t", ",")]


@settings(max_examples=200)
@given(
    st.lists(st.tuples(values, values), min_size=2, max_size=6),
    st.sampled_from(STYLES),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
    st.sampled_from(["", " # roof, 2; left", "  "]),
    st.lists(st.sampled_from(["", "# measured in 2024", "% façade", "Roof array"]), max_size=2),
    st.booleans(),
)
def test_a_table_reads_the_same_in_any_style(rows, style, end, encoding, tail, above, header):
    separator, point = style
    lines = [separator.join(f"{v:.4f}".replace(".", point) for v in row) + tail for row in rows]
    text = end.join([*above, *[f"x{separator}y"] * header, *lines, ""])
    table = parse_table(decode(text.encode(encoding), "t"), "t")
    np.testing.assert_array_equal(np.column_stack([table.numbers(0), table.numbers(1)]), rows)
    assert table.find("y") == (1 if header else None)


@pytest.mark.filterwarnings("ignore:t is not UTF-8")
@settings(max_examples=300)
@given(st.text("0123456789.,;-e \t\n\"'#[](){}:xy|/\0", max_size=40) | st.binary(max_size=30))
def test_any_content_raises_nothing_but_value_errors(raw):
    with suppress(ValueError):
        text = decode(raw if isinstance(raw, bytes) else raw.encode(), "t")
        with suppress(ValueError):
            parse_json(text, "t")
        table = parse_table(text, "t")
        assert all(np.isfinite(table.numbers(k)).all() for k in range(len(table.columns)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0\n1\n", "line 2, has 1 values"),
        ("0,0\n1,O\n", "line 2: 'O' is not a finite number"),
        ("x,y\n#DIV/0!,0\n1,0\n", "line 2: '#DIV/0!'"),
        ("x,y\n0,\n1,\n", "line 2: ''"),
        ("x,y\n0 mm,0 mm\n1 mm,0 mm\n", "line 2: '0 mm'"),
        ('"x\n(m)",y\n0,0\n1,O\n', "line 4: 'O'"),
        ("Roof\varray\vnorth\n0,0\n1,O\n", "line 3: 'O'"),
        ("1.5\n(2.5)\n", "line 2"),
        ('0,"1,250"\n237.5,0\n', "line 1: '1,250' has a comma"),
        ("O.5,0\n1,0\n2,0\n", "line 1"),
        ("0 0\n__import__('os') 1\n", "line 2"),
    ],
)
def test_a_bad_row_is_named_by_its_line(text, message):
    with pytest.raises(ValueError, match=message):
        table = parse_table(text, "t")
        table.numbers(0), table.numbers(1)


def test_json_may_hold_comments_but_its_strings_stay():
    text = '# one\n{"url": "http://a/#b,]", /* two */ "list": [1, 2,], // three\n}'
    assert parse_json(text, "t") == {"url": "http://a/#b,]", "list": [1, 2]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('// note\n{\n"a": 1\n"b": 2}', "line 4"),
        ('{"a": 1, "a": 2}', "'a' twice"),
        ("[" * 100_000, "over 64 deep"),
    ],
    ids=["comma", "twice", "deep"],
)
def test_bad_json_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        parse_json(text, "t")


def test_a_code_page_is_read_with_a_warning():
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert decode("Süd 1°".encode("cp1252"), "t") == "Süd 1°"


def test_samples_are_not_taken_for_text():
    with pytest.raises(ValueError, match="not a text file"):
        decode(np.arange(100, dtype="<f8").tobytes() + b"\1x", "t")
