"""Whether each file's columns bear each other out, and whether any that matter go unread."""

from collections.abc import Iterable
from itertools import compress

from tissuewise.base.errors import InputError, Notice, listed, quoted
from tissuewise.checks.study import counts_of, named
from tissuewise.formats.file_record import File
from tissuewise.formats.source import Source
from tissuewise.formats.values.cross_check import Disagreement
from tissuewise.storage.sources import Tissue

_USUAL_CAUSES = (
    "Check that p, the effect and its error come from one test, and that no column was sorted or "
    "pasted apart from the others."
)
_NAME_ALLELES = (
    "In the tissue sheet, name the allele that effects count as effect_allele_column, and the "
    "other as other_allele_column. If one column has both, and effects count the second, name it "
    "as both."
)


def check_agreement(files: list[File], source: Source) -> None:
    for file in files:
        if (fault := file.disagreement) and fault["fatal"] and source.cross_check != "warn":
            example = f" For example, {fault['example']}." if fault["example"] else ""
            raise InputError(
                f"its columns disagree: {_count(fault)}.{example}",
                f"{fault['remedy'] or _USUAL_CAUSES}\nOnly if p and the signs are right as they "
                "are read, set cross_check to warn in the tissue sheet.",
                file.path,
            )


def check_alleles_settled(files: list[File], needs_signs: bool) -> None:
    """Unread alleles can do no harm only if all files are alike in them."""
    unsettled = [file for file in files if file.unread_alleles]
    alike = len({(file.format, *file.unread_alleles) for file in files}) == 1
    if unsettled and needs_signs and not alike:
        unknown = _unknown(unsettled[0].unread_alleles)
        problem = f"{unknown}, so its signs cannot be aligned with the other files'."
        raise InputError(problem, _NAME_ALLELES, unsettled[0].path, "header")


def column_notices(tissues: list[Tissue], needs_signs: bool) -> list[Notice]:
    notices = _disagreements(tissues) + _unread_alleles(tissues, needs_signs)
    said = [[warning for file in t.files for warning in file.warnings] for t in tissues]
    for code, message in dict.fromkeys(warning for warnings in said for warning in warnings):
        names = named(compress(tissues, [(code, message) in warnings for warnings in said]))
        notices.append(Notice(code=code, message=f"In {names}: {message}"))
    return notices


def _disagreements(tissues: list[Tissue]) -> list[Notice]:
    faulty = {f.path: f.disagreement for t in tissues for f in t.files if f.disagreement}
    if not faulty:
        return []
    path, worst = max(faulty.items(), key=lambda item: item[1]["lines"] / item[1]["compared"])
    example = f"; {worst['example']}" if worst["example"] else ""
    message = (
        f"The columns of some lines disagree ({counts_of(tissues, 'columns_disagree')}). In "
        f"{path}, {_count(worst)}{example}. p and the effect were used as they are. "
        f"{worst['remedy'] or _USUAL_CAUSES}"
    )
    return [Notice(code="columns_disagree", message=message)]


def _unread_alleles(tissues: list[Tissue], needs_signs: bool) -> list[Notice]:
    unread = [file.unread_alleles for t in tissues for file in t.files if file.unread_alleles]
    if not unread:
        return []
    problem = _unknown(unread[0])
    if differing := [t for t in tissues if t.counts.get("unread_differs")]:
        counts = counts_of(differing, "unread_differs")
        problem += f", and they differ between tissues for the same variant ({counts})"
        if needs_signs:
            raise InputError(f"{problem}.", _NAME_ALLELES, differing[0].files[0].path)
    message = (
        f"In {named(t for t in tissues if t.files[0].unread_alleles)}, {problem}. Directions "
        f"are right only if every file counts the same allele. {_NAME_ALLELES}"
    )
    return [Notice(code="alleles_unread", message=message)]


def _unknown(columns: Iterable[str]) -> str:
    names = listed(map(quoted, columns))
    return f"it is not known which allele the effects count, of those in {names}"


def _count(fault: Disagreement) -> str:
    return f"{fault['lines']:,} of {fault['compared']:,} lines {fault['problem']}"
