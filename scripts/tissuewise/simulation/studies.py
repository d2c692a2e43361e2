"""The studies of the `simulate` target."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tissuewise.base.files import atomic
from tissuewise.base.progress import log
from tissuewise.jobs.settings import Told
from tissuewise.jobs.work import Work
from tissuewise.simulation import experiments, heller_figures, peterson_figures, within_row_rates
from tissuewise.simulation.ledger import Ledger, Rate, rates_table


@dataclass(frozen=True)
class Study:
    run: Callable[[Ledger, np.random.Generator, bool], None]
    x: str = ""  # what the table's x column is, or empty if each setting has one x


STUDIES = {
    "heller_figure_1": Study(heller_figures.figure_1, "signal strength μ"),
    "heller_figure_2": Study(heller_figures.figure_2, "signal strength μ"),
    "peterson_figures_1_and_3": Study(peterson_figures.figures_1_and_3, "noise level σ"),  # noqa: RUF001
    "peterson_figure_4": Study(peterson_figures.figure_4, "noise level σ"),  # noqa: RUF001
    "mixed_signs": Study(within_row_rates.mixed_signs, "signal strength μ"),
    "coverage": Study(within_row_rates.coverage, "true mean of z"),
    "counting": Study(within_row_rates.counting, "tissues with signal"),
    "layered": Study(experiments.LAYERED),
    "shrinkage": Study(experiments.SHRINKAGE),
    "contrasts": Study(experiments.CONTRASTS),
    "answers": Study(experiments.ANSWERS),
    "leads": Study(experiments.LEADS),
    "shared_donors": Study(experiments.SHARED_DONORS),
    "phenotypes": Study(experiments.PHENOTYPES),
}


def run_study(name: str, seed: int, quick: bool) -> list[Rate]:
    """Each study has its own stream of random numbers, so their order does not matter."""
    ledger = Ledger()
    STUDIES[name].run(ledger, np.random.default_rng([seed, zlib.crc32(name.encode())]), quick)
    return ledger.rates()


def simulate_study(told: Told, work: Work, name: str) -> None:
    from tissuewise.simulation.figure import draw, draw_by_setting  # Matplotlib is slow to import

    rates = run_study(name, told.seed, told.simulation_size == "quick")
    table, png, pdf = (
        work.outdir / "simulation" / f"{name}.{end}" for end in ("tsv", "png", "pdf")
    )
    with atomic(table) as file:
        file.write(rates_table(rates))
    if x_label := STUDIES[name].x:
        draw(rates, x_label, png, pdf)
    else:
        draw_by_setting(rates, png, pdf)
    for rate in rates:
        if not rate.held:
            log.warning("%s: a promised error rate is exceeded: %s", name, rate)
