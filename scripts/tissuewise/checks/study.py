"""What ingest and merge learned about the study, and the phrases that name its tissues."""

from collections.abc import Iterable
from dataclasses import dataclass

from tissuewise.base.errors import Notice, listed, quoted
from tissuewise.merging.tally import Tally
from tissuewise.storage.sources import Ingested, Tissue


@dataclass(frozen=True)
class Study:
    """The arrays of `analyse` have no `sources`."""

    tissues: list[Tissue]
    tally: Tally
    sources: list[Ingested]

    def __post_init__(self) -> None:
        """A tissue's counts gain those that were made while merging."""
        merged = self.tally.counts | {"kept": self.tally.overlap.diagonal()}
        for j, tissue in enumerate(self.tissues):
            tissue.counts.update({key: int(counts[j]) for key, counts in merged.items()})


def named(tissues: Iterable[Tissue]) -> str:
    return listed(quoted(tissue.name) for tissue in tissues)


def counts_of(tissues: list[Tissue], key: str) -> str:
    """Such as "3 in 'liver', 2 in 'lung'", with an example if there is one. Empty if all are 0."""
    counts = listed(f"{t.counts[key]:,} in {quoted(t.name)}" for t in tissues if t.counts.get(key))
    examples = [f.examples[key] for t in tissues for f in t.files if key in f.examples]
    return f"{counts}; such as {examples[0]}" if counts and examples else counts


def counted(tissues: list[Tissue], code: str, key: str, message: str) -> list[Notice]:
    """One warning for all tissues with a count of `key`. The counts replace {} in the message."""
    counts = counts_of(tissues, key)
    return [Notice(code=code, message=message.format(counts))] if counts else []
