"""answer.tsv. Its q-values need all genes, so partitions write a draft with the log p in place."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tissuewise.base.arrays import single, to_numpy
from tissuewise.keys.gene_names import names_of
from tissuewise.native.writing import lines
from tissuewise.output import text
from tissuewise.output.large_tables import Lines
from tissuewise.stats.additions.answer import Answer, q_values
from tissuewise.stats.numerics.effect_sizes import shown_effects

ANSWER_COLUMNS = (
    *("gene", "gene_name", "tissue", "called", "p_adj", "q_in_tissue", "signal"),
    *("variant", "effect_allele", "effect", "ci_low", "ci_high", "under_half"),
    *("effect_shrunk", "sd_shrunk", "lfsr"),
)
_BYTES_AT_ONCE = 1 << 23


def draft_lines(answer: Answer, known: pa.Table | None, tissues: list[str]) -> Lines:
    """`known` has the genes' names."""
    tested, genes = answer.tested, single(answer.keys["gene"])
    gene, tissue = np.nonzero(tested)
    signal = np.where(answer.called, 1 + answer.other_signal, 0)[tested]
    shrunk = vars(answer.shrunk).values() if answer.shrunk else [np.full(tested.shape, np.nan)] * 3
    fields = [
        *(text.names(column).take(gene) for column in (genes, names_of(genes, known))),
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
    return {"answer": (lines(fields), gene)}


def write_answer(draft: BinaryIO, tissues: list[str], out: BinaryIO, call: str) -> None:
    """Only each line's tissue and p-value are held. The layered call has its q-values already."""
    names, which, values = text.names(tissues), [np.empty(0, np.int16)], [np.empty(0)]
    for part in _parts(draft, "tissue", "q_in_tissue"):
        which.append(to_numpy(pc.index_in(part["tissue"], names)).astype(np.int16))
        values.append(to_numpy(part["q_in_tissue"].cast(pa.float64())))
    tissue, log_q, done = np.concatenate(which), np.concatenate(values), 0
    for j in range(len(tissues)) if call != "layered" else ():
        log_q[tissue == j] = q_values(log_q[tissue == j])
    out.write(text.header(ANSWER_COLUMNS))
    for part in _parts(draft):
        fields = {name: single(part[name]) for name in ANSWER_COLUMNS}
        fields["q_in_tissue"] = text.p_values(log_q[done : (done := done + len(part))])
        out.write(text.body(fields.values()))


def _parts(draft: BinaryIO, *only: str) -> Iterator[pa.Table]:
    """The fields exactly as they are written, with their quotes."""
    draft.seek(0)
    while chunk := draft.read(_BYTES_AT_ONCE) + draft.readline():
        yield csv.read_csv(
            pa.py_buffer(chunk),
            csv.ReadOptions(column_names=ANSWER_COLUMNS, use_threads=False, block_size=len(chunk)),
            csv.ParseOptions(delimiter="\t", quote_char=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(ANSWER_COLUMNS, pa.string()), include_columns=only
            ),
        )
