"""From a path to text: size limits, gzip and encodings."""

import codecs
import contextlib
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from condet._support.errors import CondetError, FileFormatError, LimitError, warn
from condet._support.limits import require_memory
from condet._support.names import show
from condet._support.printable import printable

MAX_BYTES = 2**31
MAX_DEPTH = 200

_CHUNK = 2**22
# How much of each chunk has its words counted.
_SAMPLE = 2**18
# About what reading takes for each byte of a file, and for each word, number or line in it.
_BYTES_PER_BYTE = 8
_BYTES_PER_WORD = 90
_IN_WORD = bytes(byte > 127 or chr(byte).isalnum() or byte in b"._-\0" for byte in range(256))

# How files that are no text begin, and the way in from each.
_NOT_TEXT = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or a zip archive. Save it as CSV, or unpack it.",
    rb"PAR1\x15": "a Parquet table. Save it as CSV, or pass pandas.read_parquet's table.",
    rb"%PDF-": "a PDF document. Find the table that it came from, and save that as CSV.",
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|(?s:.){257}ustar *\x00": (
        "packed with bzip2, xz, zstd, 7z, RAR or tar. Unpack it first: only gzip is read."
    ),
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`.",
    rb"\x93NUMPY|\x80[\x02-\x05]|MATLAB \d|\x89HDF|SQLite format 3": (
        "not a text file, but NumPy's, pickle's, MATLAB's, HDF5's or SQLite's. Load it, and save "
        "its links as CSV, or use Network.from_arrays or Network.from_networkx."
    ),
}
# Byte-order marks, then where the zeros fall in ASCII text that has no mark.
_WIDE_ENCODINGS = {
    rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([^\x00]\x00){2}": "utf-16-le",
    rb"(\x00[^\x00]){2}": "utf-16-be",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
# What `surrogateescape` makes of the bytes that are not UTF-8, and their Western letters.
_STRAY = re.compile("[\udc80-\udcff]+")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


@dataclass(frozen=True)
class Source:
    """A file's text, and its name for messages."""

    path: str
    text: str

    def lines(self, offset: int = 0) -> Iterator[str]:
        """The lines of the text from `offset` on, each with its line end."""
        return (match[0] for match in _LINE.finditer(self.text, offset))

    def line_at(self, offset: int) -> int:
        """The number of the line that holds the character at `offset`."""
        cr, lf, both = (self.text.count(end, 0, offset) for end in ("\r", "\n", "\r\n"))
        return cr + lf - both + 1

    def error(
        self, line: int | None, message: str, kind: type[CondetError] = FileFormatError
    ) -> CondetError:
        """The error for a fault on `line`, or in the file as a whole."""
        return kind(f"{self.path}, line {line}: {message}" if line else f"{self.path}: {message}")

    def warn(self, line: int, message: str) -> None:
        """Warn of something on `line`."""
        warn(f"{self.path}, line {line}: {message}")

    def too_deep(self, line: int) -> CondetError:
        """The error for nesting past the limit."""
        message = f"nesting is deeper than condet's limit of {MAX_DEPTH}. Flatten the file."
        return self.error(line, message, LimitError)

    def check_brackets(self, text: str, line: int = 1) -> None:
        """Refuse `text`, which starts on `line`, if its brackets are nested past the limit."""
        marks = re.sub(r"[^\[\](){}\n]+", "", text)
        codes = np.frombuffer(marks.encode(), np.uint8)
        steps = np.isin(codes, list(b"[({")).astype(np.int8) - np.isin(codes, list(b"])}"))
        if (deep := steps.cumsum(dtype=np.int32) > MAX_DEPTH).any():
            raise self.too_deep(line + marks.count("\n", 0, deep.argmax()))


def path_text(path: str | bytes | os.PathLike[str]) -> str:
    """`path` as a string, checked to be one that a file could have."""
    if not isinstance(path, str | bytes | os.PathLike) or "\0" in os.fsdecode(path):
        raise CondetError(f"{show(path)} is not a path. Give a file's name, as a str or a Path.")
    return os.path.expanduser(os.fsdecode(path))


def extension(path: str) -> str:
    """The extension that names a file's format, in lower case and without any `.gz`."""
    return PurePath(PurePath(path).name.lower().removesuffix(".gz")).suffix


def opened(file: Any, stack: contextlib.ExitStack) -> Any:
    """The stream for a path or an open file, until `stack` closes. - is standard input."""
    if isinstance(file, str | os.PathLike) and os.fspath(file) == "-":
        if sys.stdin is None:
            raise FileFormatError("- stands for standard input, which is closed. Name a file.")
        file = getattr(sys.stdin, "buffer", sys.stdin)
    elif isinstance(file, str | bytes | os.PathLike):
        file = stack.enter_context(open(path_text(file), "rb"))  # noqa: SIM115
    # In a pipe that does not block, a pause would pass for the end.
    with contextlib.suppress(AttributeError, OSError):
        if not os.get_blocking(descriptor := file.fileno()):
            os.set_blocking(descriptor, True)
            stack.callback(os.set_blocking, descriptor, False)
    return file


def load(file: Any, encoding: str | None) -> Source:
    """The text of the file at a path, or the rest of one that is open. - is standard input."""
    is_path = isinstance(file, str | bytes | os.PathLike) and os.fspath(file) != "-"
    stated = sys.stdin if isinstance(file, str | os.PathLike) else file
    path: Any = path_text(file) if is_path else getattr(stated, "name", None)
    name = printable(path) if isinstance(path, str) and path else "the open file"
    try:
        with contextlib.ExitStack() as stack:
            stream = opened(file, stack)
            size = os.fstat(stream.fileno()).st_size if is_path else 0
            data, is_text = _read(name, stream, lambda _: size), isinstance(stream.read(0), str)
    except CondetError:
        raise
    except (OSError, EOFError, ValueError, zlib.error) as error:
        cause = printable(getattr(error, "strerror", None) or error)
        fix = "Check the path" if is_path else "Open it for reading, in its own encoding"
        raise FileFormatError(f"{name}: cannot be read: {cause}. {fix}.") from error
    if data.startswith(b"\x1f\x8b"):
        data = _unpack(name, data)
    text = data.decode(errors="surrogatepass") if is_text else _decode(name, data, encoding)
    # Old Windows tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if not text or text.isspace():
        raise FileFormatError(f"{name}: the file is empty. Check the step that wrote it.")
    return Source(name, text)


def _unpack(name: str, data: bytes) -> bytes:
    packed = io.BytesIO(data)
    stated = int.from_bytes(data[-4:], "little")

    def expected(size: int) -> int:
        # A file that is cut short states a random size, so the pace so far must bear it out.
        return min(stated, size * len(data) // packed.tell())

    try:
        return _read(name, gzip.GzipFile(fileobj=packed), expected)
    except (OSError, EOFError, zlib.error) as error:
        raise FileFormatError(
            f"{name}: the gzip data is damaged or cut short ({error}). Get a fresh copy."
        ) from None


def _read(name: str, stream: Any, expected: Callable[[int], int]) -> bytes:
    """All of `stream`, whose size may be unknown until it ends, as a pipe's and gzip's are.

    It stops as soon as what has come, or the size `expected` from that, is too much to parse.
    Text comes back as UTF-8.
    """
    data, words = io.BytesIO(), 0
    # A short read of a terminal has taken the one Ctrl-D, and another would wait for a second.
    typed = isinstance(stream, io.BufferedIOBase | io.TextIOBase) and stream.isatty()
    while not (typed and data.tell() % _CHUNK) and (chunk := stream.read(_CHUNK)):
        chunk = chunk.encode(errors="surrogatepass") if isinstance(chunk, str) else chunk
        size = max(data.tell() + len(chunk), expected(data.tell() + len(chunk)))
        if size > MAX_BYTES:
            raise LimitError(
                f"{name} holds more than condet's limit of 2 GiB. Load the links as arrays, and "
                "use Network.from_arrays."
            )
        sample = chunk[:_SAMPLE]
        in_word = np.frombuffer(sample.translate(_IN_WORD), np.uint8)
        found = int(np.count_nonzero(in_word[1:] > in_word[:-1])) + sample.count(b"\n")
        words += found * len(chunk) // len(sample)
        require_memory(_BYTES_PER_BYTE * size + _BYTES_PER_WORD * words, f"reading {name}")
        data.write(chunk)
    return data.getvalue()


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the text that starts with `data` is in one of those."""
    return next((wide for mark, wide in _WIDE_ENCODINGS.items() if re.match(mark, data)), None)


def _decode(name: str, data: bytes, encoding: str | None) -> str:
    for magic, kind in _NOT_TEXT.items():
        if re.match(magic, data):
            raise FileFormatError(f"{name}: this is {kind}")
    encoding = encoding or wide_encoding(data)
    if encoding is None and (declared := _XML_ENCODING.match(data)):
        # The declaration was legible as ASCII, so one of UTF-16 is stale.
        encoding = None if b"utf" in declared[1].lower() else declared[1].decode()
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        cause = f"{show(encoding)} is not a known encoding"
    except ValueError as error:
        cause = f"the text is not valid {printable(encoding)} ({error})"
    if encoding:
        fix = "Save the file as UTF-8, or correct encoding= (--encoding)"
        raise FileFormatError(f"{name}: {cause}. {fix}.")
    if re.search(rb"[\x01-\x08]", data[:512]):
        raise FileFormatError(f"{name}: this is not a text file. Save it as CSV.")
    return _decode_western(name, data.removeprefix(codecs.BOM_UTF8))


def _decode_western(name: str, data: bytes) -> str:
    """UTF-8 where the bytes allow it, and elsewhere Windows-1252 if that gives plausible words."""
    source = Source(name, data.decode(errors="surrogateescape"))
    text = source.text.translate(_WESTERN)
    fix = 'Save the file as UTF-8, or name its code page, as in encoding="cp1251" (--encoding).'
    # Western words do not have four accented letters in a row; other scripts, misread, do.
    for foreign in re.finditer(r"[^\x00-\x7f]{3,}|\ufffd", text):
        raw = source.text[foreign.start() : foreign.end()]
        unlikely = len(raw.encode(errors="surrogateescape")) > 3 or "\ufffd" in foreign[0]
        if unlikely and _STRAY.search(raw):
            line = source.line_at(foreign.start())
            raise source.error(line, f"the encoding is neither UTF-8 nor Windows-1252. {fix}")
    start, end = next(_STRAY.finditer(source.text)).span()
    sample = show(text[max(start - 8, 0) : end + 8])
    message = f"the text is not UTF-8, and is read as Windows-1252: {sample}. Is that wrong? {fix}"
    source.warn(source.line_at(start), message)
    return text
