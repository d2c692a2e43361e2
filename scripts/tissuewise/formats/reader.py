"""Read a source's files as cells, and account for every line."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import join, run_starts, stable_order, to_numpy
from tissuewise.base.typedefs import Array, Flags, Floats, Ints
from tissuewise.formats.batches.columns import Batch
from tissuewise.formats.batches.numbers import is_missing
from tissuewise.formats.batches.parquet_batches import parquet_batches, parquet_head
from tissuewise.formats.batches.text_batches import text_batches
from tissuewise.formats.batches.text_chunks import CHUNK_BYTES, CheckedFile, container
from tissuewise.formats.catalogue import EFFECT_FIELDS, P_FIELDS, STATISTIC_FIELDS
from tissuewise.formats.file_record import File
from tissuewise.formats.gene_names import genes_of
from tissuewise.formats.layouts.column_layout import Layout, format_warnings, read_header
from tissuewise.formats.layouts.dialect import Dialect
from tissuewise.formats.layouts.file_layout import SAMPLE_ROWS, Head, read_head
from tissuewise.formats.layouts.unread_columns import Accountant
from tissuewise.formats.source import Source
from tissuewise.formats.values.cell_keys import KeyReader
from tissuewise.formats.values.cell_values import Values, read_values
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

_PERHAPS_WANTED = ("no_id", "zero_se", "failed_fit", "no_effect")
"""The counts whose strongest line is noted, as it may be lost although the user wants it."""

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
        names, rows = parquet_head(path, SAMPLE_ROWS)
        return Head(read_header(names, source, path, need_ids), Dialect(), rows=rows)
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
    """Iterate for one file's cells; afterwards `records` says what became of its lines.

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
        self._accountant = Accountant(head, source, path)
        self._unread = {f"unread_{n}": i for n, i in enumerate(self._accountant.alleles, 1)}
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

    def records(self) -> list[File]:
        """One for each of the source's tissues."""
        layout, disagreement = self._accountant.layout, self._cross_check.verdict()
        if disagreement:
            self.counts["columns_disagree"][0] = disagreement["lines"]
            if disagreement["fatal"] and not disagreement["remedy"]:
                disagreement["remedy"] = self._accountant.better_column()
        warnings = [("columns_unread", doubt) for doubt in self._accountant.doubts]
        if self._cross_check.base_in_doubt():
            warnings.append(("columns_disagree", _BASE_IN_DOUBT))
        of_tissue = partial(
            File,
            self.path,
            layout.format,
            {name: layout.names[i] for name, i in layout.columns.items()},
            size=Path(self.path).stat().st_size,
            checksum=self._checksum,
            one_gene=self.path in self.source.genes,
            log_floor=self.log_floor,
            largest_frequency=self._largest_frequency,
            fraction=self._accountant.fraction(),
            disagreement=disagreement,
            strongest=self._strongest,
            examples=self._examples,
            format_warnings=format_warnings(layout, self.path),
            warnings=warnings,
            notices=sorted(self._notices),
            values_left_out=sorted(self._others)[:8],
            unread_alleles=[layout.names[i] for i in self._accountant.alleles],
        )
        return [
            of_tissue(
                {name: int(count[j]) for name, count in self.counts.items()},
                float(np.exp(self._largest_log_p[j])),
                self._log_se[j].tolist(),
                digest=int(self._digests[j]),
            )
            for j in range(len(self.source.tissues))
        ]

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
                self._count(reason, rows & keep, tissue, values.log_p, batch)
                keep &= ~rows
        for note, rows in (values.notes | keys.notes).items():
            if rows.any():
                self._count(note, rows & keep, tissue, values.log_p, batch)
        self._check_threshold(batch, values.log_p, keep, tissue)
        self._cross_check.add(values.written, batch.lines, keep)
        self.lowest.add(values.written, keep)

        stored, lines = self._stored(batch, values), batch.lines
        if "tissue" in columns:
            stored["tissue"] = tissue
        if not keep.all():
            gene = None if gene is None else gene.filter(keep)
            stored = {name: column[keep] for name, column in stored.items()}
            spellings, lines = spellings[np.flatnonzero(keep)], lines[keep]
        if len(lines):
            self._add_to_totals(stored)
        return CellBatch(gene, spellings, stored, lines)

    def _stored(self, batch: Batch, values: Values) -> dict[str, Array]:
        columns = batch.layout.columns
        stored: dict[str, Array] = {"log_p": values.log_p, "effect": values.effect}
        if values.se is not None:
            stored["se"] = values.se
        elif values.written.has_effects and values.written.statistic is not None:
            stored["statistic"] = np.abs(values.written.statistic)
        if "frequency" in columns:
            frequency = batch.numbers("frequency")
            stored["frequency"] = frequency_codes(frequency)
            self._largest_frequency = float(np.nanmax(frequency, initial=self._largest_frequency))
        elif "maf" in columns:
            stored["maf"] = frequency_codes(batch.numbers("maf"))
        if self._unread:
            alleles = pc.ascii_upper(join(*map(batch.text, self._unread), by="/"))
            stored["unread"] = (hash_strings(alleles) % np.uint64(2**16 - 1) + 1).astype(np.uint16)
        return stored

    def _add_to_totals(self, cells: dict[str, Array]) -> None:
        rows_of: dict[int, Ints | slice] = {0: slice(None)}
        if "tissue" in cells:
            order = stable_order(cells["tissue"])
            groups = np.split(order, run_starts(cells["tissue"][order])[1:])
            rows_of = {cells["tissue"][rows[0]]: rows for rows in groups}
        for j, rows in rows_of.items():
            log_p = cells["log_p"][rows]
            self.counts["cells"][j] += len(log_p)
            self._digests[j : j + 1] += log_p.view(np.uint64).sum()  # an array wraps silently
            self._largest_log_p[j] = max(self._largest_log_p[j], log_p.max())
            if "se" in cells:
                self._log_se[j] += log_se_sums(cells["se"][rows])

    def _choose(self, batch: Batch, name: str, wanted: list[str]) -> tuple[Ints, Flags]:
        """Return which wanted value each row has (a lone 0 without a column), and who has none."""
        if name not in batch.layout.columns:
            return np.zeros(1, dtype=np.int32), np.zeros(1, dtype=bool)
        codes, first = distinct(column := batch.text(name))
        texts = column.take(first).to_pylist()
        places = {text: j for j, text in enumerate(wanted)}
        if len(self._others) < 100:
            self._others |= set([text for text in texts if text not in places][:100]) - {""}
        place = np.array([places.get(text, -1) for text in texts], np.int32).take(codes)
        return np.maximum(place, 0), place < 0

    @staticmethod
    def _blank(batch: Batch, no_id: Flags, no_p: Flags) -> Flags:
        blank = no_id & no_p
        if blank.any():
            for name in batch.layout.columns.keys() & {"gene", "variant"}:
                blank &= to_numpy(pc.equal(batch.text(name), ""))
        return blank

    def _count(self, name: str, rows: Flags, tissue: Ints, log_p: Floats, batch: Batch) -> None:
        of_rows = np.broadcast_to(tissue, rows.shape)[rows]
        self.counts[name] += np.bincount(of_rows, minlength=len(self.source.tissues))
        if name in _SHOWN and name not in self._examples and rows.any():
            self._examples[name] = batch.example(int(rows.argmax()), _SHOWN[name])
        if name in _PERHAPS_WANTED:
            row = int(np.where(rows & (log_p <= 0), log_p, 1).argmin())
            if rows[row] and log_p[row] < self._strongest.get(name, (0, ""))[0]:
                self._strongest[name] = float(log_p[row]), batch.example(row, ("gene", "variant"))

    def _check_threshold(self, batch: Batch, log_p: Floats, keep: Flags, tissue: Ints) -> None:
        if any(self.source.p_thresholds):
            limit = np.log(np.array(self.source.p_thresholds, dtype=float))[tissue]
            batch.refuse(
                keep & (log_p > limit + 1e-3),  # which allows for a p-value rounded up
                batch.layout.first_of(P_FIELDS + STATISTIC_FIELDS + EFFECT_FIELDS) or "p",
                "a p-value above the sheet's p_threshold",
                "Give the threshold that the file was written with, or none if it is complete.",
            )
