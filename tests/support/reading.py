"""One file's cells as a DataFrame."""

import pandas as pd

from tissuewise.formats.reader import CellBatch, FileReader
from tissuewise.formats.source import Source
from tissuewise.keys.frequencies import STEPS


def read(path, chunk_bytes=1 << 20, **source):
    """Return the cells, and the counts that are not zero."""
    reader = FileReader(str(path), Source([str(path)], **source), chunk_bytes=chunk_bytes)
    parts = list(reader)
    counts = {name: int(values.sum()) for name, values in reader.counts.items() if values.any()}
    if not parts:
        return pd.DataFrame(), counts
    cells = CellBatch.joined(parts)
    spelled = [text.split("\t")[:3] for text in cells.spellings.in_full().to_pylist()]
    frame = pd.DataFrame(spelled, columns=["variant", "effect_allele", "other_allele"])
    gene = "" if cells.gene is None else cells.gene.to_pylist()
    frame = frame.assign(gene=gene, line=cells.lines, **cells.values)
    if "frequency" in frame:
        frame["frequency"] = ((frame.frequency - 1) / STEPS).round(2).where(frame.frequency > 0)
    return frame, counts


def read_text(folder, text, **source):
    """Spaces stand for tabs, and | for line breaks."""
    lines = ["\t".join(line.split()) for line in text.split("|")]
    (folder / "in.txt").write_text("\n".join(lines) + "\n")
    return read(folder / "in.txt", **source)
