"""Writes samples in every form that the readers take, with none of the package's own code.

Each writer takes a folder and (N, M) samples, and returns the paths and the options to open them.
"""

import json
import struct
import wave
from itertools import count, takewhile

import h5py
import numpy as np
import sigmf
import soundfile
from scipy.io import savemat

from pmpssm.io.recordings import open_recording
from pmpssm.io.recordings.recording import Pieces


def exact_samples(length, channels, seed=0):
    """Samples in steps of 1/128, which every datatype holds exactly."""
    steps = np.random.default_rng(seed).normal(0, 25, (length, channels, 2)).round()
    return (steps.clip(-127, 127) @ [1, 1j] / 128).astype(np.complex64)


def read_all(paths, window=1000, **options):
    recording = open_recording(paths, **options)
    pieces = Pieces(recording.read(0, recording.length))
    return np.concatenate(list(takewhile(len, (pieces.take(window) for _ in count()))))


def encoded(samples, datatype):
    """The bytes of `samples` in a complex SigMF datatype."""
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    values = np.stack((samples.real, samples.imag), -1).astype(float)
    if kind != "f":
        values = (values + (kind == "u")) * 2 ** (bits - 1)
    return values.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}").tobytes()


def write_pair(base, samples, datatype="cf32_le", fields=(), captures=None, annotations=()):
    """Write a SigMF pair and return the metadata's path."""
    meta = base.with_name(f"{base.name}.sigmf-meta")
    meta.with_suffix(".sigmf-data").write_bytes(encoded(samples, datatype))
    known = {"core:datatype": datatype, "core:num_channels": samples.shape[1]}
    content = {
        "global": {**known, "core:version": "1.2.0", **dict(fields)},
        "captures": captures or [{"core:sample_start": 0}],
        "annotations": list(annotations),
    }
    meta.write_text(json.dumps(content, indent=2))
    return meta


def heimdall_frame(samples, kind=0, synced=(1, 1), frequency=433_000_000, number=0, **fields):
    """A frame, packed field by field in the order of Heimdall's own header."""
    length, channels = samples.shape
    bits = fields.get("bits", 32)
    header = struct.pack(
        "II16sIIIQQQIQIIQIII32IIIII192II",
        *(0x2BF7B95A, kind, b"kraken5", 0, fields.get("channels", channels), 0),
        *(frequency, 2_400_000, fields.get("rate", 1_200_000), fields.get("length", length)),
        *(0, number, number, 0, 3, bits, fields.get("overdrive", 0), *[0] * 32),
        *(*synced, 6, 0, *[0] * 192, fields.get("version", 7)),
    )
    return header + encoded(samples.T, "cu8" if bits == 8 else "cf32_le")


def _pair(ending):
    def write(folder, samples):
        write_pair(folder / "take.1", samples)
        return [folder / f"take.1{ending}"], {}

    return write


def _archive(ending):
    def write(folder, samples):
        sigmf.fromfile(write_pair(folder / "loose", samples)).tofile(folder / f"take{ending}")
        return [folder / f"take{ending}"], {}

    return write


def _collection(folder, samples):
    metas = [write_pair(folder / f"rx{k}", each[:, None]) for k, each in enumerate(samples.T)]
    sigmf.SigMFCollection([meta.name for meta in metas], base_path=folder).tofile(folder / "take")
    return [folder / "take.sigmf-collection"], {}


def _per_channel(folder, samples):
    paths = [folder / f"ch{k}.bin" for k in range(samples.shape[1])]
    for path, channel in zip(paths, samples.T, strict=True):
        channel.tofile(path)
    return paths, {}


def _interleaved(datatype):
    def write(folder, samples):
        (folder / f"take.{datatype}").write_bytes(encoded(samples, datatype))
        return [folder / f"take.{datatype}"], {"channels": samples.shape[1]}

    return write


def _npy(arrange):
    def write(folder, samples):
        np.save(folder / "take.npy", arrange(samples))
        return [folder / "take.npy"], {}

    return write


def _mat(arrange, **options):
    def write(folder, samples):
        savemat(folder / "take.mat", {"fs": 1e6, "X": arrange(samples)}, **options)
        return [folder / "take.mat"], {}

    return write


def _npz(save):
    def write(folder, samples):
        save(folder / "take.npz", rate=1e6, time=np.arange(len(samples)), iq=samples.T)
        return [folder / "take.npz"], {}

    return write


def _by_channel(folder, samples):
    """As UHD's rx_to_file.py writes."""
    (folder / "take.dat").write_bytes(encoded(samples.T, "ci16"))
    options = {"channels": samples.shape[1], "datatype": "sc16", "axes": "channels,samples"}
    return [folder / "take.dat"], options


def write_wav(path, samples):
    with wave.open(str(path), "wb") as file:
        file.setparams((2 * samples.shape[1], 2, 480_000, 0, "NONE", ""))
        file.writeframes(encoded(samples, "ci16"))
    return path


def _wav_per_channel(folder, samples):
    return [write_wav(folder / f"ch{k}.wav", each[:, None]) for k, each in enumerate(samples.T)], {}


def _rf64(folder, samples):
    pairs = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    soundfile.write(folder / "take.wav", pairs, 480_000, "FLOAT", format="RF64")
    return [folder / "take.wav"], {}


def _hdf5(folder, samples):
    with h5py.File(folder / "take.h5", "w") as file:
        file["rate"] = 1e6
        file.create_dataset("roof/iq", data=samples.T, compression="gzip")
    return [folder / "take.h5"], {}


def write_mat_7_3(path, matrix):
    """As MATLAB does: behind its header, with the axes reversed, and as records of two numbers."""
    records = np.ascontiguousarray(matrix.T, complex).view([("real", "f8"), ("imag", "f8")])
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("X", data=records).attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64")
    return path


def write_file_meta(path, samples, detached=False, tags=(), segment=100, relative_rate=1):
    """Through GNU Radio's own sink."""
    from gnuradio import blocks, gr

    from flowgraphs import feed, run

    flowgraph, size = gr.top_block(), gr.sizeof_gr_complex * samples.shape[1]
    sink = blocks.file_meta_sink(
        size,
        str(path),
        1e6,
        relative_rate,
        blocks.GR_FILE_FLOAT,
        True,
        segment,
        detached_header=detached,
    )
    flowgraph.connect(feed(flowgraph, samples, tags), sink)
    run(flowgraph)
    sink.close()
    return path


def _heimdall(folder, samples):
    junk = np.ones_like(samples[:7])
    frames = [heimdall_frame(junk, kind=3), heimdall_frame(junk[:0], kind=1)]
    for part in np.array_split(samples, 3):
        frames += [heimdall_frame(part), heimdall_frame(junk, kind=2)]
    (folder / "take.iqf").write_bytes(b"".join(frames))
    return [folder / "take.iqf"], {}


def _heimdall_recorder(folder, samples):
    """One frame in each file, with zeros after it."""
    for k, part in enumerate(np.array_split(samples, 12)):
        (folder / f"take_{k}.iqf").write_bytes(heimdall_frame(part, number=k) + bytes(5000))
    return [folder / "take_*.iqf"], {}


FORMS = {
    **{f"sigmf{end}": _pair(end) for end in (".sigmf-meta", ".sigmf-data", "")},
    **{
        f"archive{end}": _archive(end) for end in (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
    },
    "collection": _collection,
    "file per channel": _per_channel,
    **{datatype: _interleaved(datatype) for datatype in ("cf32", "cf64", "ci16", "ci8")},
    "npy": _npy(lambda x: x),
    "npy by channel": _npy(lambda x: np.ascontiguousarray(x.T)),
    "npy Fortran": _npy(np.asfortranarray),
    "npy transposed, big-endian doubles": _npy(lambda x: x.T.astype(">c16")),
    "mat": _mat(lambda x: x),
    "mat by channel, compressed": _mat(lambda x: x.T.astype(complex), do_compression=True),
    "mat 7.3": lambda folder, x: ([write_mat_7_3(folder / "take.mat", x)], {}),
    "npz": _npz(np.savez),
    "npz compressed": _npz(np.savez_compressed),
    "hdf5": _hdf5,
    "raw by channel": _by_channel,
    "wav": lambda folder, x: ([write_wav(folder / "take.wav", x)], {}),
    "wav per channel": _wav_per_channel,
    "rf64": _rf64,
    "file meta": lambda folder, x: ([write_file_meta(folder / "take.dat", x)], {}),
    "file meta detached": lambda folder, x: ([write_file_meta(folder / "take.dat", x, True)], {}),
    "iqf": _heimdall,
    "iqf frame per file": _heimdall_recorder,
}
