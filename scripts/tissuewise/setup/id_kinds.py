"""Whether a study's variants must be matched by position, judged from the heads of its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from tissuewise.base.errors import InputError
from tissuewise.formats.reader import FileReader, head_of
from tissuewise.formats.source import Source
from tissuewise.keys.matching import Matching
from tissuewise.keys.variants import Variants

_CHUNK_BYTES, _MOST_CHUNKS, _MOST_CELLS = 1 << 16, 4, 2000
_LEAST_LOCATED, _LEAST_AGREEING = 0.9, 0.9


@dataclass(frozen=True)
class _Head:
    named: dict[str, str]  # the site of each ID that is not a position, such as rs123
    unnamed: set[str]  # the sites of the other lines


def needs_positions(sources: Sequence[Source]) -> bool:
    """True if all files give positions, and some give a name where others give a position."""
    if not any(map(_may_place_names, sources)):
        return False
    heads: list[_Head] = []
    for source in sources:
        if (head := _head(source)) is None:
            return False
        heads.append(head)
    if len(heads) < 2 or not (any(h.named for h in heads) and any(h.unnamed for h in heads)):
        return False
    site_of: dict[str, str] = {}
    agree = []
    for head in heads:
        agree += [site_of[name] == site for name, site in head.named.items() if name in site_of]
        site_of = head.named | site_of
    if sum(agree) < _LEAST_AGREEING * len(agree):
        return False  # the builds differ, and only the names can match
    if not all(head.named for head in heads):
        return True
    # The files match by name already. Positions must be seen to be comparable, and to add to that.
    unnamed = set().union(*(head.unnamed for head in heads))
    named_elsewhere = any((set(h.named.values()) - h.unnamed) & unnamed for h in heads)
    return named_elsewhere or (bool(agree) and not all(head.unnamed for head in heads))


def _may_place_names(source: Source) -> bool:
    try:
        return "position" in head_of(source.files[0], source).layout.columns
    except (InputError, OSError):
        return False


def _head(source: Source) -> _Head | None:
    """Return None for a file without positions, or with a fault, which a later step reports."""
    try:
        batches = islice(
            FileReader(source.files[0], source, chunk_bytes=_CHUNK_BYTES), _MOST_CHUNKS
        )
        spellings = next((cells.spellings for cells in batches if len(cells.lines)), None)
    except (InputError, OSError):
        return None
    if spellings is None:
        return None
    variants = Variants(spellings[:_MOST_CELLS], Matching(by_position=True))
    if variants.located.mean() < _LEAST_LOCATED:
        return None
    named, sites = variants.located & ~variants.positional, variants.sites()
    names, their_sites = (c.filter(named).to_pylist() for c in (variants.spellings.ids(), sites))
    unnamed = set(sites.filter(variants.positional).to_pylist())
    return _Head(dict(zip(names, their_sites, strict=True)), unnamed)
