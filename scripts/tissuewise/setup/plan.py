"""A run as its config and sheet describe it: its sources, its partitions and their resources."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.files import file_state
from tissuewise.base.home import EXAMPLE_SHEET
from tissuewise.base.sheet_row import p_threshold
from tissuewise.base.typedefs import Json, StrPath
from tissuewise.base.versions import versions
from tissuewise.checks.guarantees import fallback_notices, hidden_call_notices
from tissuewise.formats.source import Source
from tissuewise.jobs.settings import Contrasts, Input, Told
from tissuewise.keys.matching import Matching
from tissuewise.loci.index import goes_by_position
from tissuewise.loci.window_size import window_size
from tissuewise.native.library import load
from tissuewise.setup.config import CORRELATION_WORDS, load_config
from tissuewise.setup.contrasts import contrasts_of
from tissuewise.setup.correlation_file import read_correlation
from tissuewise.setup.fingerprint import digest
from tissuewise.setup.id_kinds import needs_positions
from tissuewise.setup.sheet import Sheet
from tissuewise.stats.additions.answer import NEED_ALL_VARIANTS, call_of
from tissuewise.stats.registry import WEIGHTED, make_test
from tissuewise.workarounds.typed_paths import INPUT_KEYS

# Of text. A job then takes minutes at most, and far longer than a cluster takes to start it.
_BYTES_PER_PARTITION, _BYTES_PER_BATCH = 8e9, 4e9
_MOST_UNBATCHED = 8
_NOT_RESULTS = ("after", "keep_intermediates", "memory_mb", "simulation_size", "seed")
_INFLATED = {".gz": 3.5, ".bgz": 3.5, ".zst": 3.5, ".bz2": 4, ".xz": 4, ".parquet": 3}


class Plan:
    """`sources` and `batches` are keyed by label. A batch is what one ingest job reads."""

    def __init__(self, given: Mapping[Any, Any], config_files: Sequence[StrPath] = ()) -> None:
        load()  # so that a bare checkout compiles its loops here, and not in each job
        self.config = config = load_config(given, config_files)
        sheet, has_phenotypes = Sheet(config["tissues"]), config["correlation"] == "phenotypes"
        self.sheet, sources = sheet.rows, sheet.sources()
        self.tissues = [row["tissue"] for row in sheet.rows]
        self.sources = {_label([source]): source for source in sources}
        self.phenotypes = sheet.phenotypes() if has_phenotypes else {}
        self.phenotype_files = sorted(
            {path for paths, other in self.phenotypes.values() for path in (*paths, other) if path}
        )
        check_sheet_against_config(self.sheet, config)
        self.contrasts = contrasts_of(config, self.sheet)
        self.notices = sheet.notices(has_phenotypes) + hidden_call_notices(self.sheet, config)
        self.notices += fallback_notices(self.sheet, config)
        self.text_bytes = text_bytes(sources)
        self.batches = {
            _label(batch): {_label([source]): source for source in batch}
            for batch in _batches_of(sources, self.text_bytes)
        }
        n = config["partitions"] or _partitions_for(self.text_bytes)
        self.partitions = [f"{i}-of-{n}" for i in range(n)]
        exact, loci = config["match_ids"] == "exact", config["loci"]
        self.matching = Matching(exact=exact, by_position=not exact and needs_positions(sources))
        self.loci_file = None if window_size(loci) else loci
        needs_sources = loci and (self.matching.by_position or goes_by_position(loci))
        self.located_by = sources if needs_sources else []
        matrix = None
        if config["correlation"] not in (None, *CORRELATION_WORDS):
            matrix, repairs = read_correlation(config["correlation"], self.tissues)
            self.notices += repairs
        self.told = Told(
            **settings_of(config, self.sheet, matrix, self.contrasts)
            | {"partitions": self.partitions},
            matching=self.matching,
            batches=list(self.batches),
            located_by=[*map(Input.of, self.located_by)],
            phenotypes=self.phenotypes,
            phenotype_states={path: file_state(path) for path in self.phenotype_files},
            config={key: value for key, value in config.items() if key not in _NOT_RESULTS},
            sheet=[{k: v for k, v in row.items() if k != "line"} for row in self.sheet],
            notices=self.notices,
            is_example=config["tissues"] == str(EXAMPLE_SHEET),
            snakemake_version=versions()["snakemake"],
        )

    def input_states(self) -> dict[str, list[int]]:
        """Of every file that the run reads."""
        named = [self.config[key] for key in INPUT_KEYS if self.config[key]]
        of_tissues = [path for source in self.sources.values() for path in source.inputs]
        paths = filter(os.path.isfile, [*named, *of_tissues, *self.phenotype_files])
        return {path: file_state(path) for path in paths}

    def memory_mb(self, size: float, attempt: int) -> int:
        """Jobs stream, so only their indexes grow with the input."""
        return int(self.config["memory_mb"] + min(size / 5e7, 1000)) * min(2 ** (attempt - 1), 8)

    @staticmethod
    def minutes(size: float, attempt: int) -> int:
        """Allow 20 MB of text a second, a tenth of the usual speed, for busy file systems."""
        return math.ceil(10 + size / 1.2e9) * min(attempt, 4)


def settings_of(
    config: Json, sheet: list[Json], matrix: list[list[float]] | None, contrasts: Contrasts
) -> Json:
    """The fields of `Told` that need no files, and so serve `analyse` too."""
    thresholds, test = [*map(p_threshold, sheet)], config["global_test"]
    weighted = test in WEIGHTED and "sample_size" in sheet[0]
    call = call_of(config["call"], any(thresholds), not config["n_tests"])
    return config | {
        "tissues": [row["tissue"] for row in sheet],
        "p_thresholds": thresholds,
        "sample_sizes": [row["sample_size"] for row in sheet] if weighted else None,
        "given_matrix": matrix,
        "learns": bool(config["correlation"]) or (test == "combined" and not weighted),
        "has_loci": config["loci"] is not None,
        "bonferroni": config["selection"] == "bonferroni",
        "call": call,
        "layered": call == "layered",
        "contrasts": contrasts,
    }


def check_sheet_against_config(rows: list[Json], config: Json) -> None:
    sheet = config["tissues"]
    weighted = config["global_test"] in WEIGHTED and any("sample_size" in row for row in rows)
    for row in rows:
        tissue, where = quoted(row["tissue"]), f"line {row['line']}" if "line" in row else None
        if p_threshold(row) and (clash := _needs_whole_files(config)):
            why, remedy = clash
            raise InputError(f"{tissue} has a p_threshold, {why}.", remedy, sheet, where)
        if weighted and "sample_size" not in row:
            problem = f"{tissue} has no sample_size, by which the test weighs the others."
            raise InputError(problem, "Give it for all tissues or for none.", sheet, where)
    if config["min_tissues"] > len(rows):
        problem = f"min_tissues is {config['min_tissues']}, with {len(rows)} tissues."
        raise InputError(problem, "Lower it.", "config")


def _needs_whole_files(config: Json) -> tuple[str, str] | None:
    """What in the config does not go with a p_threshold, and the remedy."""
    test, alternative = config["global_test"], config["alternative"]
    or_whole = "or write the files without a threshold."
    if make_test(test, alternative=alternative).needs_signs:
        why = f"so most of its signs are lost, and the {alternative} {test} test needs them"
        return why, f"Use two-sided simes, minp or fisher, {or_whole}"
    if config["selection"] == "gene_bh":
        why = "so gene_bh cannot count each gene's rows"
        return why, f"Set selection to bonferroni, {or_whole}"
    if not config["n_tests"]:
        why = "so its rows are not all that were tested"
        return why, "Set n_tests in the config to the number of gene-variant pairs tested."
    if config["call"] in NEED_ALL_VARIANTS:
        return f"and {config['call']} needs all of a gene's variants", f"Leave call out, {or_whole}"
    return None


def text_bytes(sources: Iterable[Source]) -> float:
    return size_as_text(file for source in sources for file in source.files)


def size_as_text(files: Iterable[str]) -> float:
    """Estimate the bytes of some files as plain text."""
    return sum(os.path.getsize(f) * _INFLATED.get(os.path.splitext(f)[1], 1) for f in files)


def _partitions_for(size: float) -> int:
    return min(_power_of_two(max(size / _BYTES_PER_PARTITION, 2 if size > 2e8 else 1)), 256)


def _batches_of(sources: list[Source], size: float) -> list[list[Source]]:
    """Starting a job takes as long as reading 200 MB, so many small sources share their jobs."""
    n = len(sources)
    if n > _MOST_UNBATCHED:
        n = min(n, _power_of_two(max(size / _BYTES_PER_BATCH, 2)))
    return [sources[i::n] for i in range(n)]


def _power_of_two(least: float) -> int:
    """Numbers of jobs are such powers, so that adding a tissue seldom changes them."""
    return int(2 ** math.ceil(math.log2(least)))


def _label(sources: list[Source]) -> str:
    """A name that is safe in paths and commands, whatever the tissues are called.

    A batch is renamed when one of its files is edited, so that its other stores outlive the edit.
    """
    tissues = [tissue for source in sources for tissue in source.tissues]
    readable = re.sub("[^A-Za-z0-9]+", "_", tissues[0]).strip("_")[:40] or "tissue"
    states = [[source, *map(file_state, source.inputs)] for source in sources if sources[1:]]
    return f"{readable}-{digest(tissues, *states)[:8]}"
