"""answer.tsv and gene_summary.tsv.

One column of each has q-values, which need all genes. Until those are known it holds p-values.
A partition writes drafts with that field left empty, and puts the p-values beside them.
"""

import io
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from tissuewise.base.arrays import encode, join, single, string_buffers, strings_from
from tissuewise.base.typedefs import Floats, Ints
from tissuewise.keys.gene_names import names_of
from tissuewise.native.writing import lines
from tissuewise.output import text
from tissuewise.output.blocks import Blocks
from tissuewise.output.large_tables import called_tissues
from tissuewise.output.tables import (
    Lines,
    Parts,
    as_lines,
    fields,
    joined,
    log_of,
    p_column,
    repeated,
)
from tissuewise.stats.additions.answer import Answer, q_values
from tissuewise.stats.numerics.effect_sizes import shown_effects
from tissuewise.stats.numerics.logspace import at_most
from tissuewise.stats.slab import row_order

ANSWER_COLUMNS = (
    *("gene", "gene_name", "tissue", "called", "p_adj", "q_in_tissue", "signal"),
    *("variant", "effect_allele", "effect", "ci_low", "ci_high", "under_half"),
    *("effect_shrunk", "sd_shrunk", "lfsr"),
)
SUMMARY_COLUMNS = ("gene", "gene_name", "variant", "q", "n_called", "tissues", "q_differ")
DRAFTS = ("answer", "answer_p", "gene_summary", "gene_summary_p")
_Q = {"answer": "q_in_tissue", "gene_summary": "q_differ"}
_BESIDE = np.dtype([("tissue", np.int16), ("log_p", np.float64)])
_BYTES_AT_ONCE = 1 << 23


def answer_tables(
    answer: Answer, known: pa.Table | None, tissues: list[str], log_p_differ: Floats | None = None
) -> Parts:
    """`known` has the genes' names. Only selected genes have a `log_p_differ`."""
    tested, genes = answer.tested, single(answer.keys["gene"])
    labels = genes, names_of(genes, known)
    gene, tissue = np.nonzero(tested)
    signal = np.where(answer.called, 1 + answer.other_signal, 0)[tested]
    shrunk = vars(answer.shrunk).values() if answer.shrunk else [np.full(tested.shape, np.nan)] * 3
    of_cells = [
        *(repeated(column, gene) for column in labels),
        repeated(tissues, tissue),
        answer.called[tested],
        *(p_column(log_p[tested]) for log_p in (answer.log_p_adj, answer.log_p_valid)),
        repeated([None, "lead", "other"], signal),
        *(pa.array(names[tested], pa.string()) for names in (answer.variant, answer.effect_allele)),
        shown_effects(answer.effect[tested]),
        *(limit[tested] for limit in (answer.ci_low, answer.ci_high)),
        pa.array(answer.under_half[tested], mask=~answer.compared[tested]),
        *(values[tested] for values in shrunk),
    ]
    of_genes = [
        *labels,
        answer.keys["variant"],
        p_column(answer.log_q),
        answer.called.sum(axis=1),
        called_tissues(answer.called, tissues),
        p_column(np.full(len(genes), np.nan) if log_p_differ is None else log_p_differ),
    ]
    return {
        "answer": (pa.table(of_cells, ANSWER_COLUMNS), gene),
        "gene_summary": (pa.table(of_genes, SUMMARY_COLUMNS), np.arange(len(genes))),
    }


def _log_q(name: str, call: str, tissue: Ints, log_p: Floats) -> Floats:
    """Each tissue is a list of its own. The layered call has its q-values already."""
    if name == "gene_summary":
        return q_values(log_p)
    log_q = log_p.copy()
    for j in np.unique(tissue) if call != "layered" else ():
        log_q[tissue == j] = q_values(log_p[tissue == j])
    return log_q


def whole_answer(answers: list[Answer], parts: list[Parts], call: str) -> dict[str, pa.Table]:
    """For `analyse`: both tables, from the parts of all the answers."""
    place = row_order(pa.concat_tables(answer.keys for answer in answers)).argsort()
    places, tables = np.split(place, np.cumsum([len(answer.keys) for answer in answers])), {}
    for name, q in _Q.items():
        gene = np.concatenate([at[part[name][1]] for at, part in zip(places, parts, strict=False)])
        table = joined([part[name][0] for part in parts]).take(gene.argsort(kind="stable"))
        tissue = encode(single(table["tissue"]))[0] if name == "answer" else gene
        log_q = _log_q(name, call, tissue, log_of(table[q]))
        tables[name] = table.set_column(table.column_names.index(q), q, p_column(log_q))
    return tables


def draft_lines(parts: Parts) -> Lines:
    """The lines of any other table are final."""
    drafts = as_lines({name: part for name, part in parts.items() if name not in _Q})
    for name in parts.keys() & _Q.keys():
        table, rows = parts[name]
        texts = list(fields(table.drop_columns(_Q[name])))
        texts.insert(table.column_names.index(_Q[name]), pa.repeat("", len(table)))
        beside = np.zeros(len(table), _BESIDE)
        beside["log_p"] = log_of(table[_Q[name]])
        if name == "answer":
            beside["tissue"] = single(table["tissue"]).indices
        packed = strings_from(np.full(len(table), _BESIDE.itemsize), beside.view(np.uint8))
        drafts |= {name: (lines(texts), rows), f"{name}_p": (packed, rows)}
    return drafts


def write_answer(blocks: Blocks, folder: Path, call: str, alpha: float) -> int:
    """Write both tables. Returns the number of genes whose effects differ."""
    for name, columns in (("answer", ANSWER_COLUMNS), ("gene_summary", SUMMARY_COLUMNS)):
        blocks.copy(f"{name}_p", packed := io.BytesIO())
        beside = np.frombuffer(packed.getbuffer(), _BESIDE)
        log_q = _log_q(name, call, beside["tissue"], beside["log_p"])
        with tempfile.TemporaryFile(dir=folder) as draft, open(folder / f"{name}.tsv", "wb") as out:
            blocks.copy(name, draft)
            out.write(text.header(columns))
            out.writelines(_filled(draft, log_q))
    return int(at_most(log_q, math.log(alpha)).sum())


def _filled(draft: BinaryIO, log_q: Floats) -> Iterator[bytes]:
    """No other field is ever empty, so a gap is a tab before a tab or the end of a line."""
    draft.seek(0)
    while chunk := draft.read(_BYTES_AT_ONCE) + draft.readline():
        content = np.frombuffer(chunk, np.uint8)
        ends_field = (content == ord("\t")) | (content == ord("\n"))
        gaps = np.flatnonzero(ends_field[:-1] & ends_field[1:]) + 1
        before = strings_from(np.diff(gaps, prepend=0), content)
        yield string_buffers(join(before, text.p_values(log_q[: len(gaps)])))[1].tobytes()
        yield chunk[gaps[-1] :]
        log_q = log_q[len(gaps) :]
