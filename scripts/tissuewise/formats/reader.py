"""Read a source's files as cells, and account for every line."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, to_numpy
from tissuewise.base.typedefs import Array, Flags, Ints, Json
from tissuewise.formats.batches.columns import Batch
from tissuewise.formats.batches.parquet_batches import column_names, parquet_batches
from tissuewise.formats.batches.text_batches import text_batches
from tissuewise.formats.batches.text_chunks import CHUNK_BYTES, CheckedFile, container
from tissuewise.formats.catalogue import EFFECT_FIELDS, P_FIELDS, STATISTIC_FIELDS
from tissuewise.formats.gene_names import genes_of
from tissuewise.formats.layouts.column_layout import Layout, format_warnings, read_header
from tissuewise.formats.layouts.dialect import Dialect
from tissuewise.formats.layouts.file_layout import Head, read_head
from tissuewise.formats.layouts.first_rows import Sample
from tissuewise.formats.layouts.unread_columns import Accountant
from tissuewise.formats.source import Source
from tissuewise.formats.values.cell_keys import KeyReader, is_missing
from tissuewise.formats.values.cell_values import read_values
from tissuewise.formats.values.cross_check import CrossCheck
from tissuewise.formats.values.floors import Lowest
from tissuewise.keys.frequencies import frequency_codes
from tissuewise.keys.spellings import Spellings
from tissuewise.native.groups import distinct, hash_strings
from tissuewise.stats.additions.weights import log_se_sums

LEFT_OUT = (
    *("not_a_row", "other_tissue", "other_test", "no_id", "placeholder", "zero_se", "no_p"),
    *("failed_fit", "other_phenotype"),
)
"""Why a line gave no cell. Each such line is counted under the first reason that applies."""

_SHOWN = {
    "allele_unknown": ("effect_allele", "other_allele", "ref"),
    "id_position_differs": ("variant", "chromosome", "position"),
    "id_alleles_differ": ("variant", "effect_allele", "other_allele", "ref"),
    "failed_fit": ("converged", "low_confidence"),
    "other_phenotype": ("gene",),
}
"""The counts that come with an example, and the fields that it shows."""

NOTES = (
    *("p_from_t", "p_from_z", "p_at_floor", "no_effect", "zero_effect", "columns_disagree"),
    *("infinite_statistic", "allele_unknown", "id_position_differs", "id_alleles_differ"),
)
_BASE_IN_DOUBT = (
    "Far from half of the p-values are above 0.5, as when a logarithm is read in the wrong base. "
    "Make sure whether the file holds log10 or natural logarithms: the tissue sheet has "
    "neg_log10_p_column, log10_p_column, neg_ln_p_column and ln_p_column."
)


@dataclass(frozen=True)
class CellBatch:
    """Tested cells. `values` has log_p and effect, and may have other fields of a store."""

    gene: pa.Array | None
    spellings: Spellings
    values: dict[str, Array]
    lines: Ints

    def label(self, row: int) -> str:
        """The row's IDs, for a message."""
        gene = [] if self.gene is None else [self.gene[row].as_py()]
        return " ".join([*gene, self.spellings[row : row + 1].ids()[0].as_py()])

    @classmethod
    def joined(cls, parts: list["CellBatch"]) -> "CellBatch":
        return cls(
            None if parts[0].gene is None else pa.concat_arrays([part.gene for part in parts]),
            Spellings.joined([part.spellings for part in parts]),
            {name: np.concatenate([p.values[name] for p in parts]) for name in parts[0].values},
            np.concatenate([part.lines for part in parts]),
        )


def head_of(path: str, source: Source, need_ids: bool = True) -> Head:
    if container(path) == "parquet":
        return Head(read_header(column_names(path), source, path, need_ids), Dialect())
    return read_head(path, source, need_ids)


def eager_fields(layout: Layout) -> list[str]:
    """F, and a second column of p or of the effect, are parsed only when a line needs them."""
    main = {layout.first_of(P_FIELDS), layout.first_of(EFFECT_FIELDS)}
    lazy = {"f", *P_FIELDS, *EFFECT_FIELDS} - main
    return [name for name in layout.columns if name not in lazy]


def batches_of(file: CheckedFile, head: Head, chunk_bytes: int = CHUNK_BYTES) -> Iterator[Batch]:
    if container(str(file.name)) == "parquet":
        return parquet_batches(str(file.name), head.layout)
    return text_batches(file, head, eager_fields(head.layout), chunk_bytes)


class FileReader:
    """Iterate for one file's cells; afterwards `record` says what became of its lines.

    If `lowest` then shows a floor under the p-values, read the file again with that `log_floor`.
    """

    def __init__(
        self,
        path: str,
        source: Source,
        log_floor: float | None = None,
        chunk_bytes: int = CHUNK_BYTES,
    ) -> None:
        head = head_of(path, source)
        self._accountant = Accountant(head.layout, Sample(path, head), source, path)
        self._account = self._accountant.account()
        self._unread = {f"unread_{n}": i for n, i in enumerate(self._account.alleles, 1)}
        layout = replace(head.layout, columns=head.layout.columns | self._unread)
        self.path, self.source, self.head = path, source, replace(head, layout=layout)
        self.log_floor, self.lowest = log_floor, Lowest()
        self._cross_check = CrossCheck(layout.first_of(P_FIELDS))
        self.chunk_bytes, self.bytes_read = chunk_bytes, 0
        n = len(source.tissues)
        counted = ("cells", *LEFT_OUT, *NOTES)
        self.counts = {name: np.zeros(n, dtype=np.int64) for name in counted}
        self._largest_log_p, self._largest_frequency = np.full(n, -np.inf), 0.0
        self._log_se = np.zeros((n, 2), np.int64)
        self._digests = np.zeros(n, np.uint64)  # of each tissue's p-values, in any order
        self._strongest: dict[str, tuple[float, str]] = {}
        self._notices: set[str] = set()
        self._others: set[str] = set()
        self._keys = KeyReader()
        self._examples: dict[str, str] = {}
        self._checksum = ""

    def __iter__(self) -> Iterator[CellBatch]:
        with CheckedFile(self.path) as file:
            for batch in batches_of(file, self.head, self.chunk_bytes):
                self.counts["not_a_row"][0] += batch.skipped
                self._notices |= batch.notices
                self.bytes_read = file.tell()
                if len(batch.lines):
                    yield self.cells_of(batch)
            self._checksum = file.checksum()

    def record(self) -> Json:
        layout, disagreement = self._accountant.layout, self._cross_check.verdict()
        if disagreement:
            self.counts["columns_disagree"][0] = disagreement["lines"]
            if disagreement["fatal"] and not disagreement["remedy"]:
                disagreement["remedy"] = self._accountant.better_column()
        warnings = [("columns_unread", doubt) for doubt in self._account.doubts]
        if self._cross_check.base_in_doubt():
            warnings.append(("columns_disagree", _BASE_IN_DOUBT))
        return {
            "path": self.path,
            "size": Path(self.path).stat().st_size,
            "checksum": self._checksum,
            "format": layout.format,
            "columns": {name: layout.names[i] for name, i in layout.columns.items()},
            "counts": {name: count.tolist() for name, count in self.counts.items()},
            "largest_p": np.exp(self._largest_log_p).tolist(),
            "log_se": self._log_se.tolist(),
            "digest": self._digests.tolist(),
            "strongest": self._strongest,
            "fraction": self._accountant.fraction(),
            "largest_frequency": self._largest_frequency,
            "notices": sorted(self._notices),
            "values_left_out": sorted(self._others)[:8],
            "unread_alleles": [layout.names[i] for i in self._account.alleles],
            "warnings": warnings,
            "examples": self._examples,
            "one_gene": self.path in self.source.genes,
            "format_warnings": format_warnings(layout, self.path),
            "disagreement": disagreement,
            "only_warn": self.source.cross_check == "warn",
            "log_floor": self.log_floor,
        }

    def cells_of(self, batch: Batch) -> CellBatch:
        columns, source, n = batch.layout.columns, self.source, len(batch.lines)
        keys = self._keys.read(batch)
        spellings, no_id = keys.spellings, keys.no_id
        gene = batch.text("gene") if "gene" in columns else None
        tissue, foreign = self._choose(batch, "tissue", source.tissues)
        values = read_values(batch, np.array(source.dfs, dtype=float)[tissue], self.log_floor)
        reasons = {
            "not_a_row": self._blank(batch, no_id, values.untested["no_p"]),
            "other_tissue": foreign,
            "other_test": self._choose(batch, "test", [source.test or "ADD"])[1],
            "no_id": no_id if gene is None else no_id | is_missing(gene),
            **values.untested,
        }
        if source.genes:
            gene = pa.repeat(source.genes[self.path], n)
        if gene is not None and source.gene_map:
            gene = genes_of(gene, source.gene_map)
            reasons["other_phenotype"] = to_numpy(gene.is_null())
        keep = np.ones(n, dtype=bool)
        for reason, rows in reasons.items():
            if rows.any():
                self._count(reason, rows & keep, tissue, batch)
                self._note_strongest(reason, rows & keep, values.log_p, batch)
                keep &= ~rows
        for note, rows in {"cells": keep, **values.notes, **keys.notes}.items():
            self._count(note, rows & keep, tissue, batch)
        if "no_effect" in values.notes:
            self._note_strongest("no_effect", values.notes["no_effect"] & keep, values.log_p, batch)
        bits = np.ascontiguousarray(values.log_p).view(np.uint64) * keep
        if len(tissue) == 1:
            self._digests[tissue] += bits.sum(keepdims=True)
        else:
            np.add.at(self._digests, tissue, bits)
        self._check_threshold(batch, np.where(keep, values.log_p, -np.inf), tissue)
        self._cross_check.add(values.written, batch.lines, keep)
        self.lowest.add(values.written, keep)

        kept: dict[str, Array] = {"log_p": values.log_p, "effect": values.effect}
        if values.se is not None:
            kept["se"] = values.se
            for j in np.flatnonzero(np.bincount(tissue)):
                own = keep if len(tissue) == 1 else keep & (tissue == j)
                self._log_se[j] += log_se_sums(values.se if own.all() else values.se[own])
        elif values.written.has_effects and values.written.statistic is not None:
            kept["statistic"] = np.abs(values.written.statistic)
        if "maf" in columns and "frequency" not in columns:
            kept["maf"] = frequency_codes(batch.numbers("maf"))
        if "frequency" in columns:
            frequency = batch.numbers("frequency")
            kept["frequency"] = frequency_codes(frequency)
            self._largest_frequency = float(np.nanmax(frequency, initial=self._largest_frequency))
        if self._unread:
            alleles = pc.ascii_upper(join(*map(batch.text, self._unread), by="/"))
            kept["unread"] = (hash_strings(alleles) % np.uint64(2**16 - 1) + 1).astype(np.uint16)
        if "tissue" in columns:
            kept["tissue"] = tissue
        if keep.all():
            return CellBatch(gene, spellings, kept, batch.lines)
        gene = None if gene is None else gene.filter(keep)
        kept = {name: column[keep] for name, column in kept.items()}
        return CellBatch(gene, spellings[np.flatnonzero(keep)], kept, batch.lines[keep])

    def _choose(self, batch: Batch, name: str, wanted: list[str]) -> tuple[Ints, Flags]:
        """Return which wanted value each row has (a lone 0 without a column), and who has none."""
        if name not in batch.layout.columns:
            return np.zeros(1, dtype=np.int32), np.zeros(1, dtype=bool)
        column = batch.text(name)
        codes, first = distinct(column)
        text = column.take(first)
        index = pc.index_in(text, pa.array(wanted))
        if index.null_count and len(self._others) < 100:
            self._others |= set(text.filter(index.is_null())[:100].to_pylist()) - {""}
        place = to_numpy(index.fill_null(-1))
        place = place.take(codes) if len(place) > 1 else np.full(len(codes), place[0])
        return np.maximum(place, 0), place < 0

    @staticmethod
    def _blank(batch: Batch, no_id: Flags, no_p: Flags) -> Flags:
        blank = no_id & no_p
        if blank.any():
            for name in batch.layout.columns.keys() & {"gene", "variant"}:
                blank &= to_numpy(pc.equal(batch.text(name), ""))
        return blank

    def _count(self, name: str, rows: Flags, tissue: Ints, batch: Batch) -> None:
        if name in _SHOWN and name not in self._examples and rows.any():
            self._examples[name] = batch.example(int(rows.argmax()), _SHOWN[name])
        if len(self.source.tissues) == 1:
            self.counts[name] += np.count_nonzero(rows)
        else:
            self.counts[name] += np.bincount(tissue[rows], minlength=len(self.source.tissues))

    def _note_strongest(self, reason: str, rows: Flags, log_p: Array, batch: Batch) -> None:
        """Of the lines that may be left out although the user wants them."""
        if reason in ("no_id", "zero_se", "failed_fit", "no_effect") and rows.any():
            row = int(np.where(rows & (log_p <= 0), log_p, 1).argmin())
            if rows[row] and log_p[row] < self._strongest.get(reason, (0, ""))[0]:
                self._strongest[reason] = float(log_p[row]), batch.example(row, ("gene", "variant"))

    def _check_threshold(self, batch: Batch, log_p: Array, tissue: Ints) -> None:
        if len(self.source.tissues) == 1:
            self._largest_log_p = np.maximum(self._largest_log_p, log_p.max())
        else:
            np.maximum.at(self._largest_log_p, tissue, log_p)
        if any(self.source.p_thresholds):
            limit = np.log(np.array(self.source.p_thresholds, dtype=float))[tissue]
            batch.refuse(
                log_p > limit + 1e-3,
                batch.layout.first_of(P_FIELDS + STATISTIC_FIELDS + EFFECT_FIELDS) or "p",
                "a p-value above the sheet's p_threshold",
                "Give the threshold that the file was written with, or none if it is complete.",
            )
