"""Output files that appear only when they are whole, and replace nothing precious."""

from __future__ import annotations

import errno
import os
import secrets
import sys
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .optional import require
from .text import PathLike

STANDARD_OUTPUT = "-"
_MARK = "user.pmpssm.written"
_REMEDIES = {
    errno.ENOSPC: "free some room, or write to another disk",
    errno.EDQUOT: "free some of your quota, or write to another disk",
    errno.EFBIG: "write to a disk that takes larger files, or raise `ulimit -f`",
}


def checked_target(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Where a file written to `path` would go, links followed. Raises if it must not go there."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ValueError(f"the folder of {path} does not exist; create it, or choose another")
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"the folder of {path} is not writable; choose another")
    if os.path.exists(path) and not target.is_file():
        raise ValueError(f"{str(path)!r} is a folder, device or pipe; name a file for the output")
    if target.exists() and any(os.path.exists(each) and target.samefile(each) for each in inputs):
        raise ValueError(f"{path} is an input and would be replaced; give the output another name")
    return target


@contextmanager
def whole_file(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """A temporary file to write, which becomes `path` if the block ends without an exception.

    A new file has the umask's permissions. One that is replaced keeps its own, and its owner.
    """
    target = checked_target(path, inputs)
    # It keeps the ending, by which some libraries choose the format.
    temporary = target.with_name(f".part-{secrets.token_hex(4)}{Path(path).suffix}")
    try:
        with _naming(path):
            temporary.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        # Other errors may be those of an input that is read meanwhile.
        with _naming(path, only=_REMEDIES):
            yield temporary
        with _naming(path):
            _inherit(temporary, target)
            temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _inherit(new: Path, old: Path) -> None:
    """As far as the file system and the user's rights allow. Only root may give a file away."""
    with suppress(OSError):
        status = old.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError, AttributeError):
                os.chown(new, *owner)
        new.chmod(status.st_mode & 0o777)


def is_stream(path: PathLike) -> bool:
    """Whether `path` is standard output, a FIFO or a device such as /dev/null."""
    return is_standard_output(path) or Path(path).is_fifo() or Path(path).is_char_device()


def is_standard_output(path: PathLike) -> bool:
    return os.fspath(path) in (STANDARD_OUTPUT, "/dev/stdout", "/dev/fd/1")


@contextmanager
def output_stream(path: PathLike) -> Iterator[Callable[[bytes | memoryview], None]]:
    """A function that writes bytes: at once to a stream, or else to a `whole_file`.

    Raw bytes cannot show who wrote them, so such a file gets a mark that `is_marked` finds.
    """
    with ExitStack() as stack:
        draft = None if is_stream(path) else stack.enter_context(whole_file(path))
        name = "standard output" if is_standard_output(path) else path
        with _naming(name):
            place = sys.stdout.fileno() if is_standard_output(path) else draft or path
            file = stack.enter_context(open(place, "wb", 0, closefd=not isinstance(place, int)))
        if file.isatty():
            raise ValueError(f"{name} is a terminal; pipe the samples on, or name a file")

        def write(raw: bytes | memoryview) -> None:
            rest = memoryview(raw)
            with _naming(name):
                while rest:
                    rest = rest[file.write(rest) or 0 :]

        yield write
        if draft:
            with suppress(OSError, AttributeError):  # not every system keeps such attributes
                os.setxattr(draft, _MARK, _stamp(draft))


def is_marked(path: PathLike) -> bool:
    """Whether `output_stream` wrote the file, and nothing has changed it since."""
    try:
        return os.getxattr(path, _MARK) == _stamp(path)
    except (OSError, AttributeError):
        return False


def holds(path: PathLike, signature: bytes) -> bool:
    """Whether `signature` stands near the start or the end of a file."""
    with open(path, "rb") as file:
        head = file.read(4096)
        file.seek(max(os.path.getsize(path) - (1 << 16), 0))
        return signature in head + file.read()


def _stamp(path: PathLike) -> bytes:
    status = os.stat(path)
    return f"{status.st_size} {status.st_mtime_ns}".encode()


@contextmanager
def _naming(path: PathLike, only: Container[int | None] | None = None) -> Iterator[None]:
    """Give a failed write the name that the user knows the file by, and a remedy."""
    try:
        yield
    except OSError as error:
        is_named = "cannot be written" in str(error.strerror)
        if is_named or error.errno == errno.EPIPE or (only and error.errno not in only):
            raise
        remedy = _REMEDIES.get(error.errno or 0, "choose another name or folder")
        message = f"cannot be written ({error.strerror}); {remedy}"
        raise OSError(error.errno, message, os.fspath(path)) from None


def picture_format(path: PathLike) -> str:
    """The format that the file's ending names. It fails now where saving would fail later."""
    require("matplotlib.figure", "a picture")
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in ("png", "svg", "pdf"):
        raise ValueError(f"the picture is named {path}; it must end in .png, .svg or .pdf")
    return ending
