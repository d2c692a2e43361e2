"""What the ingest jobs recorded of each source: its files, their layouts and their counts."""

from collections.abc import Sequence

from tissuewise.files import read_json
from tissuewise.typedefs import Json, StrPath


def read_records(paths: Sequence[StrPath], tissues: list[str]) -> list[Json]:
    """One for each source, in the order of the sheet, however the jobs shared them out."""
    records = [record for path in paths for record in read_json(path)["sources"]]
    return sorted(records, key=lambda record: tissues.index(record["source"]["tissues"][0]))
