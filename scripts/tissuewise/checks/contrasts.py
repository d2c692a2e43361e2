"""Refusing contrasts between tissues whose effects cannot be subtracted."""

from collections.abc import Collection, Sequence

from tissuewise.base.errors import InputError, quoted
from tissuewise.base.typedefs import StrPath
from tissuewise.jobs.settings import Contrasts

_OR_DROP = "or leave that tissue out of the contrasts."


def check_has_sizes(
    contrasts: Contrasts, tissues: Sequence[str], tissue: str, path: StrPath | None = None
) -> None:
    """For a tissue that has no effect sizes."""
    for name, sides in contrasts.items():
        if any(tissues[j] == tissue for side in sides for j in side):
            raise InputError(
                f"the contrast {quoted(name)} needs effect sizes, and {quoted(tissue)} has none. A "
                "z or t statistic also grows with the sample, and a sign has no size.",
                f"Name its beta_column in the tissue sheet, {_OR_DROP}",
                path,
            )


def check_contrasts(
    contrasts: Contrasts, tissues: Sequence[str], scales: dict[str, float], tested: Collection[int]
) -> None:
    """`scales` has the multiples of the tissues in another unit, and `tested` counts genes."""
    for (name, sides), genes in zip(contrasts.items(), tested, strict=True):
        own = sorted((scales.get(tissues[j], 1), tissues[j]) for side in sides for j in side)
        (low, smallest), (high, largest) = own[0], own[-1]
        if high > 2 * low:
            raise InputError(
                f"the contrast {quoted(name)} needs one scale, and the effects and errors of "
                f"{quoted(largest)} are about {float(f'{high / low:.2g}'):g} times those of "
                f"{quoted(smallest)}, gene after gene.",
                f"Write both in one unit, such as the trait's standard deviation, {_OR_DROP}",
            )
        if not genes:
            raise InputError(
                f"the contrast {quoted(name)} has no variant with an effect size on both sides.",
                "Give files with effect sizes, and not only their signs, that test the same "
                "variants. Or leave the contrast out.",
            )
