"""Version 5 .mat files in parts, against SciPy's loader."""

import struct
import tempfile
import tracemalloc
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from scipy.io import loadmat, savemat, whosmat

from pmpssm import read_recording
from pmpssm.io.recordings import mat5
from pmpssm.io.recordings.blobs import Blob
from pmpssm.io.recordings.datatypes import as_complex
from recording_forms import write_mat_7_3

BY_MATLAB = Path(scipy.io.__file__).parent / "matlab/tests/data"
CUBE = np.random.default_rng(0).normal(size=(4, 300, 5, 2)) @ [1, 1j]


@pytest.mark.parametrize("kind", ["complex", "3dmatrix", "double", "multi", "minus"])
def test_files_that_matlab_wrote_in_either_byte_order(kind):
    paths = list(BY_MATLAB.glob(f"test{kind}_[67].*.mat"))
    if not paths:
        pytest.skip("this SciPy has no test data")
    for path in paths:
        found = mat5.variables(blob := Blob.of_file(path))
        assert list(found) == [name for name, _, _ in whosmat(path)]
        for name, variable in found.items():
            with mat5.matrix(blob, variable, name).open() as cut:
                # MATLAB stores whole doubles as bytes, which must not be scaled as integers are.
                values = as_complex(cut(tuple(slice(0, size) for size in variable.shape)))
            np.testing.assert_allclose(values, loadmat(path)[name], atol=1e-6)


@pytest.mark.parametrize("is_compressed", [False, True])
def test_memory_is_flat(tmp_path, is_compressed):
    path = tmp_path / "take.mat"
    cube = np.random.default_rng(0).random((4, 1 << 16, 32), np.float32).view(np.complex64)
    savemat(path, {"X": cube}, do_compression=is_compressed)
    tracemalloc.start()
    try:
        total = sum(chunk.sum() for chunk in read_recording(path, channels=4).chunks())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert total == pytest.approx(cube.sum(dtype=complex), rel=1e-4) and peak < cube.nbytes / 2


@pytest.mark.parametrize("is_compressed", [False, True])
def test_a_damaged_file_is_refused_or_has_only_that_value_wrong(tmp_path, is_compressed):
    path, rng = tmp_path / "take.mat", np.random.default_rng(1)
    savemat(path, {"fs": 1.0, "X": CUBE}, do_compression=is_compressed)
    whole, expected = path.read_bytes(), np.asarray(read_recording(path, channels=4))
    assert np.allclose(expected, CUBE.transpose(0, 2, 1).reshape(4, -1))
    for place in (*range(116, 330), *rng.integers(len(whole), size=30)):
        path.write_bytes(whole[:place])
        with pytest.raises(ValueError, match=r"take\.mat"):
            np.asarray(read_recording(path, channels=4))
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            samples = np.asarray(read_recording(path, channels=4))
        except ValueError as error:
            assert "take.mat" in str(error)
        else:
            assert np.sum(samples != expected) <= (not is_compressed)


def test_no_room_to_unpack_names_the_remedy(tmp_path, monkeypatch):
    savemat(tmp_path / "take.mat", {"X": CUBE}, do_compression=True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(ValueError, match="set TMPDIR"):
        read_recording(tmp_path / "take.mat", channels=4)


def element(kind, content):
    return struct.pack("<2I", kind, len(content)) + content + bytes(-len(content) % 8)


def numeric(name, matlab_class, stored, *parts):
    flags = element(6, struct.pack("<2I", matlab_class | 0x800 * (len(parts) - 1), 0))
    shape = element(5, struct.pack("<2i", *parts[0].shape))
    values = b"".join(element(stored, part.tobytes("F")) for part in parts)
    return element(14, flags + shape + element(1, name) + values)


def packed(variable):
    return struct.pack("<2I", 15, len(content := zlib.compress(variable))) + content


@pytest.mark.parametrize("stored", [bytes, packed])
def test_strings_datetimes_and_tables_beside_the_samples_are_passed_over(stored, tmp_path):
    handle = numeric(b"", 13, 6, np.array([[0xDD000000, 2, 1, 1, 1, 1]], "<u4").T)
    note, time, table = (
        element(14, b"".join([element(6, struct.pack("<2I", 17, 0)), *names, handle]))
        for kind in (b"string", b"datetime", b"table")
        for names in [[element(1, each) for each in (kind[:4], b"MCOS", kind)]]
    )
    samples = np.random.default_rng(0).normal(size=(300, 2))
    objects_bytes = numeric(b"", 9, 2, np.ones((1, 900), "u1"))
    savemat(path := tmp_path / "take.mat", {})
    variables = (note, time, numeric(b"x", 6, 9, samples, -samples), table, objects_bytes)
    path.write_bytes(path.read_bytes() + b"".join(map(stored, variables)))
    assert list(mat5.variables(Blob.of_file(path))) == ["x"]
    np.testing.assert_allclose(read_recording(path), samples.T * (1 - 1j), rtol=1e-6)


def test_integers_are_scaled_alike_in_every_version(tmp_path):
    real, imaginary = np.random.default_rng(0).integers(-100, 100, (2, 300, 3), "<i2")
    savemat(old := tmp_path / "old.mat", {})
    header = old.read_bytes()
    expected = (real + 1j * imaginary).T / 32768
    for stored, dtype in ((3, "<i2"), (1, "i1")):
        variable = numeric(b"X", 10, stored, real.astype(dtype), imaginary.astype(dtype))
        for content in (variable, packed(variable)):
            old.write_bytes(header + content)
            np.testing.assert_array_equal(read_recording(old), expected)
    with h5py.File(new := write_mat_7_3(tmp_path / "new.mat", CUBE), "r+") as file:
        del file["X"]
        file["X"] = np.rec.fromarrays((real.T, imaginary.T), names="real,imag")
        file["X"].attrs["MATLAB_class"] = np.bytes_("int16")
    np.testing.assert_array_equal(read_recording(new), expected)


def test_hdf5_is_told_by_its_signature_and_its_objects_are_passed_over(tmp_path):
    path = write_mat_7_3(tmp_path / "take.mat", CUBE[:, :, 0])
    with h5py.File(path, "r+") as file:
        file["note"] = np.ones((1, 6), "u4")
        file["note"].attrs["MATLAB_class"] = np.bytes_("string")
    path.write_bytes(path.read_bytes().replace(b"MATLAB 7.3", b"MATLAB 7.0"))
    np.testing.assert_allclose(read_recording(path), CUBE[:, :, 0], rtol=1e-6)
    with pytest.raises(ValueError, match=r"must be one of: X$"):
        read_recording(path, variable="note")
