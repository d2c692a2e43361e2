"""The studies of the `simulate` target."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tissuewise.base.files import atomic
from tissuewise.base.progress import log
from tissuewise.base.typedefs import StrPath
from tissuewise.jobs.settings import SimulationSettings
from tissuewise.simulation import (
    answer_rates,
    correlation_rates,
    difference_rates,
    donor_rates,
    effect_rates,
    gene_correlation_rates,
    heller_figures,
    layered_rates,
    ld_rates,
    pearson_rates,
    peterson_figures,
    phenotype_rates,
    within_row_rates,
)
from tissuewise.simulation.ledger import Ledger, Rate, rates_table


@dataclass(frozen=True)
class Study:
    run: Callable[[Ledger, np.random.Generator, bool], None]
    x: str  # what the table's x column is, or empty if each setting has one x


STUDIES = {
    "heller_figure_1": Study(heller_figures.figure_1, "signal strength μ"),
    "heller_figure_2": Study(heller_figures.figure_2, "signal strength μ"),
    "peterson_figures_1_and_3": Study(peterson_figures.figures_1_and_3, "noise level σ"),  # noqa: RUF001
    "peterson_figure_4": Study(peterson_figures.figure_4, "noise level σ"),  # noqa: RUF001
    "mixed_signs": Study(pearson_rates.mixed_signs, "signal strength μ"),
    "strong_ld": Study(pearson_rates.strong_ld, "LD of neighbours"),
    "real_ld": Study(ld_rates.by_kind, ""),
    "real_ld_other_tests": Study(ld_rates.by_test, ""),
    "gene_selection": Study(ld_rates.selecting_genes, ""),
    "correlation_estimators": Study(correlation_rates.estimators, "true correlation"),
    "correlated_tissues": Study(correlation_rates.error_rates, "true correlation"),
    "correlation_structure": Study(correlation_rates.structures, "tissues"),
    "correlation_by_gene": Study(gene_correlation_rates.by_gene, ""),
    "correlation_small_studies": Study(gene_correlation_rates.small_studies, ""),
    "shared_donors": Study(donor_rates.shared_donors, ""),
    "phenotypes": Study(phenotype_rates.from_phenotypes, ""),
    "layered": Study(layered_rates.layered, ""),
    "shrinkage": Study(effect_rates.shrinkage, ""),
    "contrasts": Study(effect_rates.contrasts, ""),
    "answers": Study(answer_rates.answers, ""),
    "differences": Study(difference_rates.differences, ""),
    "sharing": Study(difference_rates.sharing, ""),
    "coverage": Study(within_row_rates.coverage, "true mean of z"),
    "counting": Study(within_row_rates.counting, "tissues with signal"),
}


def run_study(name: str, seed: int, quick: bool) -> list[Rate]:
    """Each study has its own stream of random numbers, so their order does not matter."""
    ledger = Ledger()
    STUDIES[name].run(ledger, np.random.default_rng([seed, zlib.crc32(name.encode())]), quick)
    return ledger.rates()


def simulate(
    settings: SimulationSettings, name: str, *, table: StrPath, png: StrPath, pdf: StrPath
) -> None:
    from tissuewise.simulation.figure import draw, draw_by_setting  # Matplotlib is slow to import

    rates = run_study(name, settings.seed, settings.size == "quick")
    with atomic(table) as file:
        file.write(rates_table(rates))
    if STUDIES[name].x:
        draw(rates, STUDIES[name].x, png, pdf)
    else:
        draw_by_setting(rates, png, pdf)
    for rate in rates:
        if not rate.held:
            log.warning("%s: a promised error rate is exceeded: %s", name, rate)
