"""MATLAB's .mat up to version 7. SciPy loads the old -v4 whole."""

from __future__ import annotations

import math
from contextlib import nullcontext

from . import mat5
from .blobs import Blob
from .datatypes import holds_complex
from .matrices import MAX_DEFLATE_RATIO, Hints, Matrix, as_recording, check_claim, pick_variables
from .recording import Recording

MAX_SAMPLES = 1 << 28  # 2 GiB of complex singles: the most that MATLAB puts in such a file


def open_mat(blob: Blob, hints: Hints) -> list[Recording]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version

    if blob.peek().startswith(b"# Created by Octave"):
        raise ValueError(f"{blob.name} is in Octave's text form; save it with -v7")
    with mat5.as_damage(blob), blob.open() as file:
        is_old = matfile_version(file)[0] == 0
        names = [name for name, _, kind in whosmat(file) if kind == "double"] if is_old else []
        loaded = loadmat(file, variable_names=names) if names else {}
    found = {name: loaded[name] for name in names} if is_old else mat5.variables(blob)

    def matrix(name: str) -> Matrix:
        label, each = f"{name} in {blob.name}", found[name]
        check_claim(each.shape, MAX_DEFLATE_RATIO * blob.size, label)
        if math.prod(each.shape) > MAX_SAMPLES:
            raise ValueError(f"{label} has over {MAX_SAMPLES} samples; save it with -v7.3")
        if not is_old:
            return mat5.matrix(blob, each, label)
        cut = nullcontext(loaded[name].__getitem__)
        return Matrix(label, each.shape, each.dtype, lambda: cut, True, True)

    shapes = {name: each.shape for name, each in found.items()}
    chosen = pick_variables(shapes, lambda name: holds_complex(found[name].dtype), hints, blob.name)
    return [as_recording(matrix(name), blob, hints) for name in chosen]
