"""Writing a file all at once, so that a failure never leaves half of one."""

import contextlib
import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is a pipe or a device, which must be written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def writable_mode(path: str | os.PathLike[str]) -> int | None:
    """The permissions of the file that is to be replaced, if there is one."""
    try:
        # Renaming would go over a read-only file: let the system refuse, as it would an `open`.
        os.close(os.open(path, os.O_WRONLY))
    except FileNotFoundError:
        return None
    return stat.S_IMODE(os.stat(path).st_mode)


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only if the block ends without an error.

    A file that is replaced keeps its permissions, and a symbolic link keeps pointing at it.
    """
    if is_stream(path):
        with open(path, "wb") as file:
            yield file
        return
    mode = writable_mode(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".condet-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            if mode is not None:
                os.chmod(draft, mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        if error.filename in (draft, str(draft)):
            # The caller has never heard of the draft.
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
