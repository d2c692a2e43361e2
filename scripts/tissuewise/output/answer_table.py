"""answer.tsv and gene_summary.tsv.

Their q-values need all genes, so partitions write drafts that have a log p in that place.
"""

import math
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tissuewise.base.arrays import single, to_numpy
from tissuewise.base.typedefs import Floats
from tissuewise.keys.gene_names import names_of
from tissuewise.native.writing import lines
from tissuewise.output import text
from tissuewise.output.large_tables import Lines, called_tissues
from tissuewise.stats.additions.answer import Answer, q_values
from tissuewise.stats.numerics.effect_sizes import shown_effects
from tissuewise.stats.numerics.logspace import at_most

ANSWER_COLUMNS = (
    *("gene", "gene_name", "tissue", "called", "p_adj", "q_in_tissue", "signal"),
    *("variant", "effect_allele", "effect", "ci_low", "ci_high", "under_half"),
    *("effect_shrunk", "sd_shrunk", "lfsr"),
)
SUMMARY_COLUMNS = ("gene", "gene_name", "variant", "q", "n_called", "tissues", "q_differ")
_BYTES_AT_ONCE = 1 << 23


def draft_lines(
    answer: Answer, known: pa.Table | None, tissues: list[str], log_p_differ: Floats | None = None
) -> Lines:
    """`known` has the genes' names. Only selected genes have a `log_p_differ`."""
    tested, genes = answer.tested, single(answer.keys["gene"])
    labels = [text.names(column) for column in (genes, names_of(genes, known))]
    gene, tissue = np.nonzero(tested)
    signal = np.where(answer.called, 1 + answer.other_signal, 0)[tested]
    shrunk = vars(answer.shrunk).values() if answer.shrunk else [np.full(tested.shape, np.nan)] * 3
    fields = [
        *(column.take(gene) for column in labels),
        text.names(tissues).take(tissue),
        text.flags(answer.called[tested]),
        text.p_values(answer.log_p_adj[tested]),
        pa.array(answer.log_p_valid[tested]).cast(pa.string()),
        pa.array(["NA", "lead", "other"]).take(signal),
        text.names(pa.array(answer.variant[tested], pa.string())),
        text.names(pa.array(answer.effect_allele[tested], pa.string())),
        text.numbers(shown_effects(answer.effect[tested])),
        *(text.numbers(limit[tested], 6) for limit in (answer.ci_low, answer.ci_high)),
        text.flags(answer.under_half[tested], answer.compared[tested]),
        *(text.numbers(own[tested], 5) for own in shrunk),
    ]
    differ = np.full(len(genes), np.nan) if log_p_differ is None else log_p_differ
    of_genes = [
        *labels,
        text.names(answer.keys["variant"]),
        text.p_values(answer.log_q),
        text.numbers(answer.called.sum(axis=1)),
        called_tissues(answer.called, tissues),
        pa.array(differ).cast(pa.string()),
    ]
    return {
        "answer": (lines(fields), gene),
        "gene_summary": (lines(of_genes), np.arange(len(genes))),
    }


def write_answer(draft: BinaryIO, tissues: list[str], out: BinaryIO, call: str) -> None:
    """Only each line's tissue and p-value are held. The layered call has its q-values already."""
    names, which, values = text.names(tissues), [np.empty(0, np.int16)], [np.empty(0)]
    for part in _parts(draft, ANSWER_COLUMNS, "tissue", "q_in_tissue"):
        which.append(to_numpy(pc.index_in(part["tissue"], names)).astype(np.int16))
        values.append(to_numpy(part["q_in_tissue"].cast(pa.float64())))
    tissue, log_q = np.concatenate(which), np.concatenate(values)
    for j in range(len(tissues)) if call != "layered" else ():
        log_q[tissue == j] = q_values(log_q[tissue == j])
    _finish(draft, ANSWER_COLUMNS, "q_in_tissue", log_q, out)


def write_gene_summary(draft: BinaryIO, out: BinaryIO, alpha: float) -> int:
    """Returns the number of genes whose effects differ."""
    parts = _parts(draft, SUMMARY_COLUMNS, "q_differ")
    log_p = [to_numpy(part["q_differ"].cast(pa.float64())) for part in parts]
    log_q = q_values(np.concatenate([np.empty(0), *log_p]))
    _finish(draft, SUMMARY_COLUMNS, "q_differ", log_q, out)
    return int(at_most(log_q, math.log(alpha)).sum())


def _finish(
    draft: BinaryIO, columns: Sequence[str], name: str, log_q: Floats, out: BinaryIO
) -> None:
    out.write(text.header(columns))
    done = 0
    for part in _parts(draft, columns):
        fields = {column: single(part[column]) for column in columns}
        fields[name] = text.p_values(log_q[done : (done := done + len(part))])
        out.write(text.body(fields.values()))


def _parts(draft: BinaryIO, columns: Sequence[str], *only: str) -> Iterator[pa.Table]:
    """The fields exactly as they are written, with their quotes."""
    draft.seek(0)
    while chunk := draft.read(_BYTES_AT_ONCE) + draft.readline():
        yield csv.read_csv(
            pa.py_buffer(chunk),
            csv.ReadOptions(column_names=columns, use_threads=False, block_size=len(chunk)),
            csv.ParseOptions(delimiter="\t", quote_char=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(columns, pa.string()), include_columns=only
            ),
        )
