"""A file of each gene's correlation matrix, from which a job reads only those that it needs.

It has the genes' hashes and their places, and then the matrices' upper triangles. The last is the
mean, which serves any gene that has none.
"""

import io
from typing import BinaryIO

import numpy as np

from tissuewise.base.records import read_record, write_record
from tissuewise.base.typedefs import Array, Floats, Ints
from tissuewise.native.correlated import OwnMatrices
from tissuewise.native.groups import distinct


def write_index(file: BinaryIO, hashes: Array, places: Ints) -> None:
    order = np.argsort(hashes)
    write_record(file, (hashes[order], np.append(places[order], -1)))


def write_matrices(file: BinaryIO, matrices: Floats) -> None:
    first, second = np.triu_indices(matrices.shape[1], 1)
    file.write(matrices[:, first, second].astype(np.float32).tobytes())


class GeneMatrices:
    """`source` is the file's path, or its bytes."""

    def __init__(self, source: str | bytes, n_tissues: int) -> None:
        self._source, self._n, self._size = source, n_tissues, 2 * n_tissues * (n_tissues - 1)
        with self._open() as file:
            self.hashes, self._places = read_record(file)
            self._start, self._end = file.tell(), file.seek(0, io.SEEK_END)

    def _open(self) -> BinaryIO:
        source = self._source
        return io.BytesIO(source) if isinstance(source, bytes) else open(source, "rb")

    def __call__(self, hashes: Array) -> OwnMatrices:
        """Those of some rows, by the hashes of their genes."""
        which, first = distinct(hashes.view(np.int64))
        at = np.searchsorted(self.hashes, hashes[first])
        known = np.append(self.hashes, np.uint64(0))[at] == hashes[first]
        parts = []
        with self._open() as file:
            for place in np.where(known, self._places[at], -1).tolist():
                file.seek((self._start if place >= 0 else self._end) + place * self._size)
                parts.append(file.read(self._size))
        packed = np.frombuffer(b"".join(parts), np.float32).reshape(len(parts), self._size // 4)
        return OwnMatrices(self._n, packed, which)
