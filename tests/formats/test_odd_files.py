"""Files as people save them, and as they break."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import struct
import zlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.reading import read
from support.studies import random_study
from tissuewise.base.errors import InputError
from tissuewise.formats.batches import text_batches as text_reader

FRAME = random_study(genes=4).frame(0).assign(gene=lambda frame: "é" + frame.gene)
CLEAN = FRAME.to_csv(sep="\t", index=False)
VALUES = ["gene", "variant", "log_p", "effect"]


def bgzip(data, end=True):
    blocks = b""
    for part in [data[:500], data[500:]] + [b""] * end:
        body = zlib.compress(part, wbits=-15)
        blocks += bytes.fromhex("1f8b08040000000000ff060042430200") + struct.pack(
            "<H", len(body) + 25
        )
        blocks += body + struct.pack("<II", zlib.crc32(part), len(part))
    return blocks


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


def pzstd(data):
    """Each frame follows a skippable one that gives its size."""
    frames = map(zstd, (data[:500], data[500:]))
    return b"".join(struct.pack("<III", 0x184D2A50, 4, len(frame)) + frame for frame in frames)


def zstd_long(data):
    """One raw block, in a frame that asks for a window of 2 GiB."""
    block = (len(data) << 3 | 1).to_bytes(3, "little")
    return bytes.fromhex("28b52ffd00") + bytes([31 - 10 << 3]) + block + data


def parquet(data):
    frame = pd.read_csv(io.BytesIO(data), sep="\t", dtype=str).astype({"p": float, "beta": float})
    return frame.astype({"gene": "category"}).to_parquet()


TEXTS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "commas": CLEAN.replace("\t", ","),
    "spaces": CLEAN.replace("\t", " "),
    "padded": re.sub("(?m)^(?=.)|\t", "   ", CLEAN).replace("\n", " \n"),
    "spaces around fields": CLEAN.replace("\t", " \t\N{NO-BREAK SPACE}"),
    "semicolons": FRAME.to_csv(sep=";", decimal=",", index=False),
    "quoted decimal commas": FRAME.to_csv(decimal=",", index=False),
    "all quoted": FRAME.to_csv(quoting=1, index=False),
    "write.csv": FRAME.to_csv(quoting=2),
    "write.table": FRAME.to_csv(sep=" ", quoting=2, index_label=False),
    "header case": CLEAN.replace("gene\tvariant\tp\tbeta", " Gene ID\tVARIANT \tP-Value\tBeta"),
    "commented header": "# " + CLEAN,
    "title": "Results by gene and variant, p and beta\n\n" + CLEAN,
    "comments": "## tool v1\n# gene variant p\n"
    + CLEAN.replace("\néG00002", "\n# note\néG00002", 1),
    "excel hint": "sep=;\n" + CLEAN.replace("\t", ";"),
    "blank rows": CLEAN.replace("\néG00001", "\n\n\t\t\t\néG00001") + "\n\n",
    "trailing tabs": CLEAN.replace("\n", "\t\n").replace("\t\n", "\n", 1),
    "repeated header": CLEAN.replace("\néG00003", "\ngene\tvariant\tp\tbeta\néG00003", 1),
    "unicode minus": CLEAN.replace("\t-", "\t\N{MINUS SIGN}"),
}
WRAPPERS = {
    "gzip": gzip.compress,
    "bgzip": bgzip,
    "zstd": zstd,
    "pzstd": pzstd,
    "zstd --long=31": zstd_long,
    "bz2": bz2.compress,
    "bzip2 -1": lambda data: bz2.compress(data, 1),
    "bzip2 -5": lambda data: bz2.compress(data, 5),
    "xz": lzma.compress,
}


def cells_of(folder, data, **options):
    (folder / "in").write_bytes(data)
    return read(folder / "in", **options)


def assert_clean(cells):
    assert (
        cells[["gene", "variant"]].to_numpy().tolist()
        == FRAME[["gene", "variant"]].to_numpy().tolist()
    )
    assert cells.log_p.tolist() == np.log(FRAME.p).tolist()
    assert cells.effect.tolist() == FRAME.beta.tolist()


@pytest.mark.parametrize("chunk_bytes", [300, 1 << 20])
@pytest.mark.parametrize("name", TEXTS)
def test_punctuation_changes_nothing(tmp_path, name, chunk_bytes):
    cells, counts = cells_of(tmp_path, TEXTS[name].encode(), chunk_bytes=chunk_bytes)
    assert_clean(cells)
    lines = TEXTS[name].splitlines()
    assert counts["cells"] + counts["not_a_row"] == len(lines)
    assert all(row.variant in lines[row.line - 1] for row in cells.itertuples())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_change_nothing(tmp_path, encoding):
    assert_clean(cells_of(tmp_path, TEXTS["crlf"].encode(encoding), chunk_bytes=301)[0])


@pytest.mark.parametrize("wrap", [*WRAPPERS.values(), parquet], ids=[*WRAPPERS, "parquet"])
def test_containers_are_read_whole_or_not_at_all(tmp_path, wrap):
    data = wrap(CLEAN.encode())
    assert_clean(cells_of(tmp_path, data)[0])
    for size in (len(data) // 2, len(data) - 3):
        with pytest.raises(InputError, match="truncated"):
            cells_of(tmp_path, data[:size])


def test_bgzip_cut_between_blocks_is_noticed(tmp_path):
    with pytest.raises(InputError, match="end marker"):
        cells_of(tmp_path, bgzip(CLEAN.encode(), end=False))


def test_a_long_file_cut_within_its_last_number_is_noticed(tmp_path):
    with pytest.raises(InputError, match=r"line 2001: .* truncated"):
        cells_of(tmp_path, b"variant\tp\n" + (b"v\t1.5e-12\n" * 2000)[:-2])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"x" * 3_000_000, "limit of 1,000,000 bytes"),
        (b"x" * 20_000 + b"\t0.5\n", "limit of 10,000 bytes"),
        (b"a\0\0b\t0.5\n", "control character"),
        (b'"a\t0.5\nb"\t0.5\n', "fields where"),
    ],
    ids=["long line", "long ID", "zeros", "stray quotes"],
)
def test_limits_and_damage_are_refused(tmp_path, line, words):
    with pytest.raises(InputError, match=words):
        cells_of(tmp_path, b"variant\tp\n" + b"v\t0.5\n" * 300 + line)


PIECES = st.sampled_from(
    [
        *(bytes([byte]) for byte in b'\t\n\r ,;"#.-+e019\0\xff'),
        b"NA",
        b"",
        b"inf",
        b"e-999",
        b"\xc3",
    ]
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 25), PIECES), min_size=1, max_size=3)


def edited(data, edits):
    for place, removed, piece in edits:
        at = int(place * len(data))
        data = data[:at] + piece + data[at + removed * (removed > 20) + removed % 2 :]
    return data


def outcome(folder, data):
    try:
        cells, _ = cells_of(folder, data, chunk_bytes=700)
    except InputError as error:
        assert str(folder) in str(error) and "\n" in str(error)
        return None
    return cells[VALUES].astype(str).to_numpy().tolist() if len(cells) else []


@settings(max_examples=400)
@given(name=st.sampled_from(list(TEXTS)), edits=EDITS)
@pytest.mark.slow
def test_the_quick_parser_reads_damaged_text_as_the_careful_one_does(tmp_path, name, edits):
    data = edited(TEXTS[name].encode(), edits)
    found = outcome(tmp_path, data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_reader, "_all_at_once", text_reader._line_by_line)
        assert found == outcome(tmp_path, data)


@settings(max_examples=200)
@given(wrap=st.sampled_from([gzip.compress, bgzip, lzma.compress]), edits=EDITS)
def test_a_damaged_archive_is_never_misread(tmp_path, wrap, edits):
    with contextlib.suppress(InputError):
        assert_clean(cells_of(tmp_path, edited(wrap(CLEAN.encode()), edits))[0])


@settings(max_examples=200)
@given(
    data=st.binary(max_size=60) | EDITS.map(lambda edits: edited(parquet(CLEAN.encode()), edits)),
    name=st.sampled_from(["", "fastqtl", "qtltools"]),
)
def test_any_bytes_give_cells_or_a_message(tmp_path, data, name):
    try:
        assert (cells_of(tmp_path, data, format=name)[0].get("log_p", np.zeros(1)) <= 0).all()
    except InputError as error:
        assert str(tmp_path) in str(error)
