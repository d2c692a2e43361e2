"""A partition's part of global/*.parquet."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from tissuewise.base.files import atomic
from tissuewise.base.typedefs import StrPath
from tissuewise.stats.model import Scored
from tissuewise.stats.numerics.logspace import LN10

SCHEMA = pa.schema(
    {
        "gene": pa.string(),
        "variant": pa.string(),
        "n_tissues": pa.int32(),
        "statistic": pa.float64(),
        "neg_log10_p_global": pa.float64(),
        "chromosome": pa.string(),
        "position": pa.int64(),
    }
)
_ROW_GROUP = 250_000


def global_rows(scored: Scored) -> pa.Table:
    keys = scored.slab.keys
    located = pc.greater(keys["position"], 0)
    columns = [keys["gene"], keys["variant"], scored.n_tissues, scored.statistic]
    columns += [0 - scored.log_p / LN10]
    columns += [pc.if_else(located, keys[name], None) for name in ("chromosome", "position")]
    return pa.table(columns, schema=SCHEMA)


@contextmanager
def global_table(path: StrPath) -> Iterator[Callable[[Scored], None]]:
    """Yield a function that adds tested rows."""
    waiting: list[pa.Table] = []

    def add(scored: Scored) -> None:
        waiting.append(global_rows(scored))
        if sum(map(len, waiting)) >= _ROW_GROUP:
            writer.write_table(pa.concat_tables(waiting))
            waiting.clear()

    options = {"use_dictionary": ["gene", "chromosome", "n_tissues"], "write_statistics": False}
    options["compression"] = {f.name: "none" if f.type == "double" else "snappy" for f in SCHEMA}
    with atomic(path) as file, parquet.ParquetWriter(file, SCHEMA, **options) as writer:
        yield add
        if waiting:
            writer.write_table(pa.concat_tables(waiting))
