"""A file's text in chunks of whole lines, whatever its compression and encoding."""

import codecs
import io
import lzma
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pyarrow as pa
import xxhash
from isal import igzip, isal_zlib

from tissuewise.base.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_LINE_BYTES = 1_000_000
CHUNK_BYTES = 4 << 20

_MAGIC = {
    b"\x1f\x8b": "gzip",
    rb"\x28\xb5\x2f\xfd": "zstd",
    rb"[\x50-\x5f]\x2a\x4d\x18": "zstd",  # a skippable frame, with which pzstd begins
    b"BZh[1-9]1AY": "bz2",
    b"\xfd7zXZ": "xz",
    b"PAR1": "parquet",
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "xls",
}
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_LONG_WINDOW: dict[int, int] = {zstd.DecompressionParameter.window_log_max: 31}  # zstd --long=31
_DAMAGE: Any = EOFError, OSError, isal_zlib.error, lzma.LZMAError, zstd.ZstdError, pa.ArrowInvalid


def container(path: str | Path) -> str:
    """Name the kind of file from its first bytes, never from its name."""
    try:
        with open(path, "rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}).", "Check the path.", path) from error
    return next((kind for magic, kind in _MAGIC.items() if re.match(magic, start)), "plain")


class CheckedFile(io.FileIO):
    """A file that keeps a checksum of what has been read."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        self.digest = xxhash.xxh3_128()

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self.digest.update(data)
        return data

    def readinto(self, buffer: Any, /) -> int:
        size = super().readinto(buffer) or 0
        self.digest.update(memoryview(buffer)[:size])
        return size

    def checksum(self) -> str:
        """Read to the end, and return the checksum as `xxh128sum` prints it."""
        while self.read(CHUNK_BYTES):
            pass
        return f"xxh128:{self.digest.hexdigest()}"


def encoding_of(start: bytes) -> str:
    """Recognise UTF-16 and UTF-32, with or without a byte-order mark."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, zeros, letters in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if len(start) >= 8 and not any(start[zeros:8:2]) and all(start[letters:8:2]):
            return encoding
    return "utf-8"


def decode(data: bytes | bytearray) -> tuple[str, bool]:
    """Decode as UTF-8 or else as Windows-1252, and say whether the second was needed."""
    try:
        return data.decode(), False
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace"), True


class Unreadable(Exception):
    """A fault in the bytes. The caller knows the line, and adds it."""

    def __init__(self, problem: str, remedy: str) -> None:
        self.problem, self.remedy = problem, remedy

    def at(self, path: str, line: int) -> InputError:
        return InputError(self.problem, self.remedy, path, f"line {line}")


def chunks_of(path: str, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    """`line_chunks` of a file that is small enough to have its lines counted twice."""
    line = 1
    try:
        with io.FileIO(path) as file:
            for chunk in line_chunks(file, size):
                line += chunk.count(b"\n")
                yield chunk
    except Unreadable as fault:
        raise fault.at(path, line) from fault


def line_chunks(
    file: io.FileIO, size: int = CHUNK_BYTES, longest: int = MAX_LINE_BYTES
) -> Iterator[bytes]:
    """Yield chunks that end in a newline; only the last may lack it. UTF-16 comes out as UTF-8."""
    rest = b""
    for block in _recoded(_blocks(file, size)):
        end = block.rfind(b"\n") + 1
        if len(rest) + (block.find(b"\n") if end else len(block)) > longest:
            raise too_long(longest)
        if end:
            yield b"".join((rest, memoryview(block)[:end])) if rest else block[:end]
            rest = block[end:]
        else:
            rest += block
    if rest:
        yield rest


def too_long(longest: int = MAX_LINE_BYTES) -> Unreadable:
    return Unreadable(
        f"the line is longer than the limit of {longest:,} bytes.",
        "Check that this is a table of association results, with one test on each line.",
    )


def _blocks(file: io.FileIO, size: int) -> Iterator[bytes]:
    path = str(file.name)
    kind = container(path)
    if kind in ("zip", "xls"):
        raise Unreadable("this is a zip archive or a workbook.", "Unpack it, or save it as text.")
    try:
        stream: Any = file
        if kind == "gzip":
            _check_bgzip_end(path)
            stream = igzip.IGzipFile(fileobj=file, mode="rb")
        elif kind == "xz":
            stream = lzma.LZMAFile(file)  # noqa: SIM115
        elif kind == "zstd":
            stream = zstd.ZstdFile(file, options=_LONG_WINDOW)
        elif kind != "plain":
            # Arrow closes what it reads from, and the checksum is taken afterwards.
            kept_open = SimpleNamespace(read=file.read, closed=False, close=lambda: None)
            stream = pa.CompressedInputStream(pa.PythonFile(kept_open, mode="r"), kind)
        while block := stream.read(size + (_rest_of_line(file, size) if stream is file else 0)):
            yield block
    except _DAMAGE as error:
        raise Unreadable(
            f"the {kind} file is truncated or damaged, at or after this line ({error}).",
            "Copy or create it again.",
        ) from error


def _rest_of_line(file: io.FileIO, ahead: int) -> int:
    """A block that ends with its last line need not be copied."""
    return os.pread(file.fileno(), 1024, file.tell() + ahead).find(b"\n") + 1


def _check_bgzip_end(path: str) -> None:
    """bgzip cut between two blocks is valid gzip, so only its end marker shows it is whole."""
    with open(path, "rb") as file:
        if file.read(16)[10:16] == _BGZIP_END[10:16]:
            file.seek(max(Path(path).stat().st_size - len(_BGZIP_END), 0))
            if file.read() != _BGZIP_END:
                raise EOFError("bgzip's end marker is missing")


def _recoded(blocks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(blocks, b"")
    if first[257:263] in (b"ustar\0", b"ustar ") and b"\0" in first[:257]:
        raise Unreadable("this is a tar archive.", "Unpack it with tar -xf, and give its files.")
    encoding = encoding_of(first)
    decoder = codecs.getincrementaldecoder(encoding)()
    old_mac = b"\r" in first.rstrip(b"\r\0") and b"\n" not in first
    block = first.removeprefix(codecs.BOM_UTF8)
    try:
        while block:
            block = block if encoding == "utf-8" else decoder.decode(block).encode()
            yield block.replace(b"\r", b"\n") if old_mac else block
            block = next(blocks, b"")
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise Unreadable(f"the {encoding} text is damaged.", "Save the file again.") from error
