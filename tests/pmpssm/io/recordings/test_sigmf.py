import hashlib
import json
import sys
import tarfile

import numpy as np
import pytest
import sigmf

from pmpssm._base.optional import MissingPackage
from pmpssm.io.recordings import check_array_capture, open_recording
from recording_forms import FORMS, encoded, exact_samples, read_all, write_pair

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = exact_samples(100, 4)
WIDE = ("f64", "f32", "i32", "u32", "i16", "u16")
DATATYPES = ["ci8", "cu8", *(f"c{kind}_{order}" for kind in WIDE for order in ("le", "be"))]
START, COUNT, FREQUENCY = "core:sample_start", "core:sample_count", "core:frequency"


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_complex_datatype_reads_as_the_library_reads_it(datatype, tmp_path):
    meta = write_pair(tmp_path / "take", SAMPLES, datatype)
    np.testing.assert_array_equal(read_all(meta), SAMPLES)
    np.testing.assert_array_equal(read_all(meta), sigmf.fromfile(meta).read_samples())


def test_both_names_of_one_pair_are_one_recording(tmp_path):
    write_pair(tmp_path / "take", SAMPLES)
    np.testing.assert_array_equal(read_all(tmp_path / "take.sigmf-*"), SAMPLES)


def test_a_real_recording_opens_but_is_no_array_capture(tmp_path):
    meta = write_pair(tmp_path / "take", SAMPLES, "ci16_le", {"core:datatype": "ri16_le"})
    np.testing.assert_array_equal(read_all(meta).ravel(), SAMPLES.view(np.float32).ravel())
    with pytest.raises(ValueError, match=r"real-valued.*record complex"):
        check_array_capture(open_recording(meta))


@pytest.mark.parametrize("name", ["take.sigmf-meta", "take.dat"])
def test_headers_between_captures_are_not_samples(name, tmp_path):
    parts = [encoded(part, "cf32_le") for part in (SAMPLES[:30], SAMPLES[30:])]
    content = b"head" + parts[0] + b"header" + parts[1] + b"end"
    (tmp_path / "take.dat").write_bytes(content)
    fields = {"core:dataset": "take.dat", "core:trailing_bytes": 3}
    fields["core:sha512"] = hashlib.sha512(content).hexdigest()
    captures = [{START: 0, "core:header_bytes": 4}, {START: 30, "core:header_bytes": 6}]
    write_pair(tmp_path / "take", SAMPLES[:0], fields=fields, captures=captures)
    np.testing.assert_array_equal(read_all(tmp_path / name), SAMPLES)
    np.testing.assert_array_equal(read_all(tmp_path / name, start=25), SAMPLES[25:])


def test_a_collection_in_an_archive(tmp_path):
    FORMS["collection"](tmp_path, SAMPLES)
    files = sorted(tmp_path.iterdir())
    with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
        for file in files:
            archive.add(
                file, file.name if "collection" in file.name else f"{file.stem}/{file.name}"
            )
    np.testing.assert_array_equal(read_all(tmp_path / "all.sigmf"), SAMPLES)
    with tarfile.open(tmp_path / "loose.sigmf", "w") as archive:
        for file in files[:-1]:
            archive.add(file, file.name)
    with pytest.raises(ValueError, match="holds 4 SigMF recordings"):
        open_recording(tmp_path / "loose.sigmf")


def test_only_a_new_frequency_is_a_retune(tmp_path):
    captures = [{START: 0, FREQUENCY: 1e9}, {START: 10}, {START: 50, FREQUENCY: 2e9}]
    recording = open_recording(write_pair(tmp_path / "take", SAMPLES, captures=captures))
    assert recording.tunings() == [(0, 1e9), (50, 2e9)]


@pytest.mark.parametrize("origin", [0, 5000])
def test_a_part_moves_captures_and_annotations(origin, tmp_path):
    captures = [{START: 0, FREQUENCY: 1e9}, {START: 10}, {START: 50, FREQUENCY: 2e9}]
    notes = [{START: 0, COUNT: 5}, {START: 15, COUNT: 10}, {START: 30}, {START: 55, COUNT: 40}]
    for segment in captures + notes:
        segment[START] += origin
    meta = write_pair(tmp_path / "take", SAMPLES, "ci8", {"core:offset": origin}, captures, notes)
    part = open_recording(meta, start=20, length=40)
    assert part.captures == ({START: 0, FREQUENCY: 1e9}, {START: 30, FREQUENCY: 2e9})
    assert part.annotations == ({START: 0, COUNT: 5}, {START: 10}, {START: 35, COUNT: 5})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"core:num_channels": 10**9}, "1000000000 channels; keep from 2 to 64"),
        ({"core:num_channels": "four"}, "core:num_channels .* whole number"),
        ({"core:num_channels": 3}, "ends inside a snapshot.*--length 133"),
        ({"core:datatype": "complex"}, "'complex'; it must be one of SigMF's"),
        ({"core:datatype": "cf32_be"}, "do not look like cf32_be"),
        ({"core:sample_rate": -1}, "core:sample_rate .* above 0"),
        ({"core:sha512": "0" * 128}, "does not match its checksum"),
        ({"core:dataset": "../take.sigmf-data"}, "must be a bare file name"),
        ({"core:dataset": "other.dat"}, "needs other.dat beside it"),
    ],
)
def test_bad_metadata_is_named(fields, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read_all(write_pair(tmp_path / "take", SAMPLES, fields=fields))


@pytest.mark.parametrize(
    "options", [{"channels": 5}, {"datatype": "ci16"}, {"sample_rate": 2e6}, {"variable": "X"}]
)
def test_options_at_odds_with_the_metadata_are_refused(options, tmp_path):
    meta = write_pair(tmp_path / "take", SAMPLES, fields={"core:sample_rate": 1e6})
    assert open_recording(meta, channels=4, datatype="cf32", sample_rate=1e6).length == 100
    with pytest.raises(ValueError, match="--" + next(iter(options)).replace("_", "-")):
        open_recording(meta, **options)


@pytest.mark.parametrize(("lost", "kept"), [("meta", "data"), ("data", "meta")])
def test_half_a_pair_names_the_other_half(lost, kept, tmp_path):
    write_pair(tmp_path / "take", SAMPLES).with_suffix(f".sigmf-{lost}").unlink()
    with pytest.raises(ValueError, match=f"needs take.sigmf-{lost} beside it"):
        open_recording(tmp_path / f"take.sigmf-{kept}")


def test_metadata_that_reaches_past_the_data(tmp_path):
    with pytest.raises(ValueError, match="cut short"):
        open_recording(write_pair(tmp_path / "a", SAMPLES, captures=[{START: 0}, {START: 200}]))
    with pytest.warns(UserWarning, match="ends before its last annotation"):
        open_recording(write_pair(tmp_path / "b", SAMPLES, annotations=[{START: 90, COUNT: 20}]))


def test_a_flaw_that_does_not_touch_the_samples_only_warns(tmp_path):
    meta = write_pair(tmp_path / "take", SAMPLES, fields={"core:author": 7})
    with pytest.warns(UserWarning, match="breaks SigMF's rules at global/core:author"):
        np.testing.assert_array_equal(read_all(meta), SAMPLES)


def test_metadata_from_notepad_with_a_comment_and_no_captures(tmp_path):
    meta = write_pair(tmp_path / "take", SAMPLES)
    fields = json.dumps(json.loads(meta.read_text())["global"])
    meta.write_bytes(f'// roof\r\n{{"global": {fields},\r\n}}'.encode("utf-16"))
    np.testing.assert_array_equal(read_all(meta), SAMPLES)


def test_only_sigmf_needs_the_sigmf_package(tmp_path, monkeypatch):
    meta = write_pair(tmp_path / "take", SAMPLES)
    monkeypatch.setitem(sys.modules, "sigmf", None)
    with pytest.raises(MissingPackage, match="package sigmf"):
        open_recording(meta)
    np.testing.assert_array_equal(read_all(FORMS["npy"](tmp_path, SAMPLES)[0]), SAMPLES)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("content", [b"", b'{"global": {', b"[]", bytes(range(256)), b"caf\xe9"])
def test_broken_metadata_beside_another_file_does_not_stop_it(content, tmp_path):
    np.save(tmp_path / "t.npy", samples := exact_samples(100, 3))
    (tmp_path / "t.sigmf-meta").write_bytes(content)
    np.testing.assert_array_equal(read_all(tmp_path / "t.npy"), samples)


def test_broken_metadata_that_names_a_raw_file_is_not_passed_over(tmp_path):
    exact_samples(100, 3).tofile(tmp_path / "t.cf32")
    (tmp_path / "t.sigmf-meta").write_text('{"global": {"core:dataset": "t.cf32", ')
    with pytest.raises(ValueError, match="not valid JSON"):
        open_recording(tmp_path / "t.cf32", channels=3)
