"""The spellings of gene and variant IDs that mean the same thing."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tissuewise.base.arrays import encode, join, string_buffers, to_numpy
from tissuewise.base.typedefs import Flags
from tissuewise.keys.matching import Matching
from tissuewise.keys.numerals import CHROMOSOMES, plain_chromosome, plain_ids

_POSITIONAL = (
    rf"(?i)^(?:chr)?(?P<chromosome>{CHROMOSOMES})[:_-](?P<position>\d{{1,10}})"
    r"(?:[:_-](?P<first>[ACGT]+)[:_/-](?P<second>[ACGT]+))?(?:_(?P<build>b3[678]))?$"
)
_VERSIONED = r"((?:^|:)(?:ENS[A-Z]{1,6}\d{11}|[NX][MR]_\d+))\.\d+(?:_\d+)?(_PAR_Y)?$"
_INTRON = r"^(?:chr)?([\w.]+:\d+:\d+:clu)_\d+(?:(_[-+])|_NA|_\?)?(:.*)?$"
_HUMAN = {"23": "X", "24": "Y", "M": "MT"}
_MAY_BEGIN_A_POSITION = np.isin(np.arange(256), list(b"0123456789cCxXyYmMzZwWiIvV"))


def gene_keys(genes: pa.Array, exact: bool) -> pa.Array:
    """Drop what depends on the annotation or on the tissue: a version, or LeafCutter's cluster.

    >>> ids = ["ENSG00000000001.5_2", "NM_000546.6", "chr1:100:900:clu_7_+:TP53", "AC0001.1"]
    >>> gene_keys(pa.array(ids), False).to_pylist()
    ['ENSG00000000001', 'NM_000546', '1:100:900:clu_+:TP53', 'AC0001.1']
    """
    if exact:
        return genes
    keys = pc.replace_substring_regex(genes, _VERSIONED, r"\1\2")
    return pc.replace_substring_regex(keys, _INTRON, r"\1\2\3")


def chromosome_names(text: pa.Array, human: bool = True) -> pa.Array:
    """Drop `chr` and leading zeros. In a `human` study, 23 is X and 24 is Y."""
    codes, distinct = encode(text)
    names = [plain_chromosome(name.upper().removeprefix("CHR")) for name in distinct.to_pylist()]
    names = [name.lstrip("0") or name for name in names]
    aliases = _HUMAN if human else {}
    return pa.array([aliases.get(name, name) for name in names], pa.string()).take(codes)


def site_chromosomes(names: pa.Array, matching: Matching) -> pa.Array:
    """From `chromosome_names` to those that sites have. 26 is PLINK's number for human MT."""
    if matching.exact:
        return names
    other_names = pc.is_in(names, pa.array(["M", "26"] if matching.human else ["M"]))
    return pc.if_else(other_names, "MT", names) if other_names.true_count else names


@dataclass(frozen=True)
class VariantIds:
    """What IDs such as chr1_2000_C_T_b38 say. Fields are empty where an ID does not say it."""

    positional: Flags
    site: pa.Array  # chromosome:position, or the ID itself if it holds no position
    chromosome: pa.Array
    position: pa.Array
    first: pa.Array
    second: pa.Array
    build: pa.Array


def may_be_positions(ids: pa.Array) -> bool:
    """A quick look at their first letters, which rules out rsIDs."""
    starts, text = string_buffers(ids)
    return bool(len(text) and _MAY_BEGIN_A_POSITION[text.take(starts[:-1], mode="clip")].any())


def parse_variants(ids: pa.Array, exact: bool, human: bool = True) -> VariantIds:
    if not may_be_positions(ids):
        return VariantIds(np.zeros(len(ids), dtype=bool), ids, *[pa.repeat("", len(ids))] * 5)
    parsed = pc.extract_regex(plain_ids(ids), _POSITIONAL)
    chromosome, position, *rest = (pc.fill_null(part, "") for part in parsed.flatten())
    chromosome = chromosome_names(chromosome, human and not exact)
    first, second, build = (pc.ascii_upper(part) for part in rest)
    placed = join(site_chromosomes(chromosome, Matching(human=human)), position, by=":")
    site = ids if exact else pc.if_else(parsed.is_valid(), placed, ids)
    build = pa.repeat("", len(ids)) if exact else pc.ascii_lower(build)
    return VariantIds(to_numpy(parsed.is_valid()), site, chromosome, position, first, second, build)
