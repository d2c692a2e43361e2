"""Accounting for the columns that a layout leaves unread, by what their values look like."""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import Floats
from tissuewise.formats.catalogue import (
    EFFECT_FIELDS,
    LOG_FACTORS,
    P_FIELDS,
    STATISTIC_FIELDS,
    USUAL_NAMES,
    plain,
)
from tissuewise.formats.layouts.file_layout import Head
from tissuewise.formats.layouts.first_rows import Sample
from tissuewise.formats.source import Source
from tissuewise.formats.values.allele_columns import PAIR
from tissuewise.formats.values.concordance import fit, z_of
from tissuewise.formats.values.fit_flags import FLAG_FIELDS, flag_field

_ALLELE = r"[ACGT]+|[IDR]"
_VARIANT = r"rs\d+|(chr)?(\d{1,2}|X|Y|MT?)[:_]\d+([:_].*)?"
_GENE = r"ENS[A-Z]{1,6}\d{11}.*|[A-Z][A-Z_]*\d[\w.-]*"
_NOT_A_GENE = r"chr.*|b3[678]|hg\d+|GRCh\d+|Y\d+"
_BY_FREQUENCY_OR_AGE = r"minor|major|ancestral|derived"
_SCORES = ("score", "u", "tstat")  # which fit p as effects do, but grow with the sample
_FEWEST = 5  # rows from which to tell what a column of numbers holds


class Accountant:
    """Raises if two columns contend for p or for the sign, and nothing settles it.

    `alleles` are columns of alleles among which the counted one is not known.
    """

    def __init__(self, head: Head, source: Source, path: str) -> None:
        self.layout, self.sample, self.source, self.path = head.layout, Sample(head), source, path
        self.keys = [plain(name) for name in self.layout.names]
        read, known = self.layout.columns.values(), self.layout.entry.ignores.split()
        self.unread = [i for i, key in enumerate(self.keys) if i not in read and key not in known]
        self.alleles, self.doubts = self._alleles()
        if self.layout.format == "generic":
            self.doubts += [*self._rivals(), *self._missing_numbers(), *self._ids()]
        self.doubts += self._flags()

    def better_column(self) -> str:
        """Advise on a column that would make p and the statistic agree, if there is one."""
        for name, column in self._stand_ins(P_FIELDS + EFFECT_FIELDS + ("se", "z"), every=True):
            if self.layout.columns.get(name) != column:
                return (
                    f"They agree if column {self._name(column)} is the {name}. If it is, name it "
                    f"in the tissue sheet as {name}_column, and the others likewise."
                )
        return ""

    def fraction(self) -> str:
        """An example, if the positions are on a genetic map."""
        if (column := self.layout.columns.get("position")) is None:
            return ""
        values = self.sample.numbers(column)
        fractions = values[values > np.floor(values)]
        if len(fractions) <= 0.2 * len(values):
            return ""
        return f"column {self._name(column)} holds fractions such as {fractions[0]:g}"

    def _flags(self) -> Iterator[str]:
        if self.source.declines(*FLAG_FIELDS):
            return
        own = " ".join(self.layout.entry.marks).split()  # such as a VCF's FILTER
        for column in self.unread:
            key, values = self.keys[column], self.sample.texts(column)
            if self.layout.columns.keys() & FLAG_FIELDS and len(set(values)) < 2:
                continue
            if key not in own and (name := flag_field(key, values)):
                yield (
                    f"Column {self._name(column)} is not read, but may mark the fits that failed. "
                    f"To leave those out, name it as {name}_column in the tissue sheet. Otherwise "
                    "set that to none."
                )

    def _alleles(self) -> tuple[list[int], list[str]]:
        columns, named = self.layout.columns, self.source.columns
        by_default = "effect_allele" not in columns or (
            self.layout.format == "generic" and columns["effect_allele"] == columns.get("alt")
        )
        if "effect_allele" in named or not by_default or not self.layout.signed:
            return [], []
        suspects = [i for i in self.unread if self._holds_alleles(i)]
        harmless = [i for i in suspects if re.search(_BY_FREQUENCY_OR_AGE, self.keys[i])]
        if self.layout.format != "generic":  # the tool's own, which it does not count
            suspects = [i for i in suspects if i not in harmless]
        elif "effect_allele" in columns and suspects and suspects == harmless:
            return [], [
                f"Effects were taken to be per {self._name(columns['alt'])}, and not per "
                f"{self._name(harmless[0])}. Name the counted allele as effect_allele_column."
            ]
        half_named = [columns[name] for name in ("other_allele", "ref", "alt") if name in columns]
        if suspects or ("effect_allele" not in columns and half_named):
            return sorted({*suspects, *half_named}), []
        return [], []

    def _holds_alleles(self, column: int) -> bool:
        values, name = {*self.sample.texts(column)}, self.keys[column]
        if "allele" in name and "freq" not in name and self.sample.mostly(column, "[1-4]"):
            return len(values) > 1 and not re.search("n_|num|count", name)
        if self.sample.mostly(column, PAIR) and self.sample.mostly(column, r"[\W_ACGTIDR]+"):
            return True
        return self.sample.mostly(column, _ALLELE) and (len(values) > 1 or values != {"T"})

    def _rivals(self) -> Iterator[str]:
        """Two columns that both bear a usual name for p, or for the effect, and that differ."""
        for group, what in ((P_FIELDS, "p-values"), (EFFECT_FIELDS, "signs")):
            main = self.layout.first_of(group)
            if main is None or main in self.source.columns:
                continue
            chosen = self.layout.columns[main]
            for name, column in self._usual_columns(group):
                ours, theirs = self._as(main, chosen), self._as(name, column)
                with np.errstate(invalid="ignore"):
                    if group is P_FIELDS:
                        differ = np.abs(z_of(ours) - z_of(theirs)) > 0.05 * (1 + z_of(ours))
                    else:
                        differ = np.sign(ours) * np.sign(theirs) < 0
                if column == chosen or differ.sum() <= 0.1 * len(differ):
                    continue
                both = f"{self._name(chosen)} and {self._name(column)} give different {what}"
                remedy = f"Name the right one in the tissue sheet, as {main}_column"
                remedy += f" or {name}_column." if name != main else "."
                if not self._agree({}) or (group is EFFECT_FIELDS and self._agree({name: column})):
                    line = f"row {differ.argmax() + 1} of the table"
                    raise InputError(f"columns {both}.", remedy, self.path, line)
                yield f"Columns {both}. The first fits the other columns, and was used. {remedy}"

    def _usual_columns(self, group: tuple[str, ...]) -> Iterator[tuple[str, int]]:
        for name, (column, key) in product(group, enumerate(self.keys)):
            if key in USUAL_NAMES.get(name, ()) and not self.source.declines(name):
                yield name, column

    def _missing_numbers(self) -> Iterator[str]:
        """An unread column that does just what a missing field would."""
        for group in (P_FIELDS, EFFECT_FIELDS, ("se",), STATISTIC_FIELDS[:1]):
            needless = group == STATISTIC_FIELDS[:1] and self.layout.signed
            if not (self.layout.first_of(group) or self.source.declines(*group) or needless):
                for name, column in self._stand_ins(group):
                    yield self._looks_like(column, f"the {name}", name)
                    return

    def _ids(self) -> Iterator[str]:
        columns, named = self.layout.columns, self.source.columns
        for column in self.unread:
            is_variant = self.sample.mostly(column, _VARIANT)
            is_gene = self.sample.mostly(column, _GENE) and not is_variant
            is_gene &= not self.sample.mostly(column, f"{_NOT_A_GENE}|{_ALLELE}")
            is_gene &= not self.source.genes and "near" not in self.keys[column]
            for name, looks in (("variant", is_variant), ("gene", is_gene)):
                if looks and name not in columns and name not in named:
                    yield self._looks_like(column, f"{name} IDs", name)
        for name in sorted({"gene", "variant"} & columns.keys() - named.keys()):
            wrong = _VARIANT if name == "gene" else rf"ENS[A-Z]{{1,6}}\d{{11}}[.\d]*|{_ALLELE}"
            enough = len(self.sample.texts(columns[name])) >= 2 * _FEWEST
            if enough and self.sample.mostly(columns[name], wrong):
                yield (
                    f"Column {self._name(columns[name])} does not look like {name} IDs. Name the "
                    f"right one as {name}_column in the tissue sheet."
                )

    def _looks_like(self, column: int, what: str, name: str) -> str:
        return (
            f"Column {self._name(column)} is not read, but looks like {what}. Name it as "
            f"{name}_column in the tissue sheet, or set that to none."
        )

    def _stand_ins(self, fields: tuple[str, ...], every: bool = False) -> Iterator[tuple[str, int]]:
        for name in fields:
            for column in range(self.sample.width) if every else self.unread:
                is_score = name in EFFECT_FIELDS and self.keys[column] in _SCORES
                if not is_score and self._agree({name: column}):
                    yield name, column

    def _agree(self, instead: dict[str, int]) -> bool:
        """Whether the sample's numbers bear each other out, with some columns read `instead`."""
        columns = instead | {f: i for f, i in self.layout.columns.items() if f not in instead}

        def read(group: tuple[str, ...]) -> Floats | None:
            return next((self._as(f, i) for f, i in columns.items() if f in group), None)

        log_p, effect, se = read(P_FIELDS), read(EFFECT_FIELDS), read(("se",))
        statistic = read(STATISTIC_FIELDS)
        with np.errstate(all="ignore"):
            if instead.keys() & {*EFFECT_FIELDS} and effect is not None and se is None:
                # With no error to divide by, an effect shows by its signs and its own scale.
                if statistic is not None:
                    return _same_signs(effect, statistic)
                return log_p is not None and _grows_with(effect, z_of(log_p))
            if effect is not None and se is not None and "z" not in instead:
                statistic = effect / se
            elif "se" in instead:
                return False
            if log_p is None or statistic is None or (log_p > 0).any():
                return False
            known = np.isfinite(log_p) & np.isfinite(statistic)
        if known.sum() < max(_FEWEST, len(known) / 2) or np.ptp(np.abs(statistic[known])) < 0.5:
            return False
        return fit(log_p[known], statistic[known], control=not instead).share > 0.9

    def _as(self, name: str, column: int) -> Floats:
        """A column's numbers, on the scale that the method gives that field."""
        values = self.sample.numbers(column)
        with np.errstate(all="ignore"):
            if name in LOG_FACTORS:
                either_sign = self.keys[column] in USUAL_NAMES["log10_p"]
                scaled = values * LOG_FACTORS[name]
                return -np.abs(scaled) if either_sign else scaled
            return np.log(values) if name in ("p", "odds_ratio") else values

    def _name(self, column: int) -> str:
        return quoted(self.layout.names[column])


def _same_signs(effect: Floats, statistic: Floats) -> bool:
    signs = (effect * statistic)[np.isfinite(effect * statistic)]
    mixed = min((statistic < 0).sum(), (statistic > 0).sum()) >= _FEWEST
    return bool(mixed and len(signs) and (signs >= 0).all() and (signs > 0).mean() > 0.8)


def _grows_with(effect: Floats, z: Floats) -> bool:
    """Whether a column has both signs, and sizes in much the order of the evidence."""
    known = np.isfinite(effect) & np.isfinite(z)
    if min((effect[known] < 0).sum(), (effect[known] > 0).sum()) < _FEWEST:
        return False
    ranks = [np.unique(x[known], return_inverse=True)[1] for x in (np.abs(effect), z)]
    return bool(min(map(np.ptp, ranks)) > _FEWEST and np.asarray(np.corrcoef(ranks))[0, 1] > 0.7)
