"""Every output of a run on `known_study`, from the manual, with none of the library's code.

Each table is a dict from column to values, in the order of the file. To check a new column, add it.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from support import differ_oracle, ld_oracle, oracle
from support.expected_answer import expected_answer
from support.known_study import GENES, LEFT_OUT, NOTED, TISSUES, true_p

CALLS = ["naive", "cond", "cond_mt", "bb"]
ALL_CALLS = [*CALLS, "cond_ld"]
LD = ["p_ld", "p_ld_adj", "cond_ld"]
ROW = ["gene", "variant"]
DEFAULTS = {
    **{"global_test": "pearson", "alternative": "two-sided", "procedure": "bh", "alpha": 0.05},
    **{"selection": "bonferroni", "selection_level": 0.05, "palindromic": "keep", "n_tests": None},
    "call": None,
}


class Expected:
    """`config` must have `min_tissues` of 2 or more, which keeps the odd lines out of the tests."""

    def __init__(self, lines, config):
        self.config = config = DEFAULTS | config
        self.test, self.alpha = (config["global_test"], config["alternative"]), config["alpha"]
        dropped = lines.palindromic & (config["palindromic"] == "drop")
        self.lines = lines.assign(fate=lines.fate.mask(dropped, "palindromic"), p=true_p(lines))
        self.kept = _aligned(
            self.lines[~self.lines.fate.isin([*LEFT_OUT, "duplicate", "palindromic"])]
        )
        tested = self.kept[self.kept.groupby(ROW).p.transform("size") >= config["min_tissues"]]
        self.tested = tested.assign(p=oracle.one_cell_p(tested.z, config["alternative"]))
        self.rows = self._rows()
        self.m = config["n_tests"] or len(self.rows)
        self.tau, self.selected = self._select()
        chosen = self.tested.merge(self.selected[[*ROW, "is_lead", "level", "tau"]])
        self.cells = pd.concat(self._within_row(row) for _, row in chosen.groupby(ROW))
        self.leads = self.cells[self.cells.is_lead]
        of_genes, of_cells = zip(
            *(self._compared(x) for _, x in self.leads.groupby("gene")), strict=True
        )
        self.compared = pd.DataFrame(of_genes)
        self.compared_cells = pd.concat(map(pd.DataFrame, of_cells))
        self.effects = self._effects()
        self.answer, self.n_cond_gene = expected_answer(self)

    def _rows(self):
        by_row = self.tested.groupby(ROW)
        rows = by_row[["effect_allele", "other_allele", "chromosome", "position"]].first()
        z = [values.to_numpy() for _, values in by_row.z]
        return rows.reset_index().assign(
            n=[len(row) for row in z],
            statistic=[oracle.statistic(row, *self.test) for row in z],
            p=[oracle.global_p(row[None], *self.test)[0] for row in z],
        )

    def _select(self):
        p, q, rule = (
            self.rows.p.to_numpy(),
            self.config["selection_level"],
            self.config["selection"],
        )
        by_bh = oracle.bh(np.append(p, np.ones(self.m - len(p))))[: len(p)]
        adjusted, tau = {
            "bonferroni": (p * self.m, q / self.m),
            "fixed": (p, q),
            "bh": (by_bh, (by_bh <= q).sum() * q / self.m),
            "gene_bh": self._by_gene(q),
        }[rule]
        selected = self.rows.assign(p_adj=adjusted, tau=tau)[adjusted <= q]
        in_gene = selected.groupby("gene").p
        r_k = in_gene.transform("size")
        is_lead = selected.p == in_gene.transform("min")
        return selected.tau.max(), selected.assign(is_lead=is_lead, r_k=r_k, level=self.alpha / r_k)

    def _by_gene(self, q):
        """A row is adjusted to the least level at which it passes its gene's threshold."""
        size = self.rows.groupby("gene").p.transform("size")
        genes = np.sort((self.rows.p * size).clip(upper=1).groupby(self.rows.gene).min())
        levels = np.outer(self.rows.p * size, len(genes) / np.arange(1, len(genes) + 1))
        self.gene_threshold = (oracle.bh(genes) <= q).sum() * q / len(genes)
        return np.maximum(levels, oracle.bh(genes)).min(axis=1), self.gene_threshold / size

    def _p_ld(self, lead):
        gene = self.tested[self.tested.gene == lead.gene.iloc[0]]
        z = gene.pivot(index="variant", columns="tissue", values="z").reindex(columns=TISSUES)
        at = z.index.get_loc(lead.variant.iloc[0])
        found = ld_oracle.p_ld(z.to_numpy(), at, lead.tau.iloc[0], *self.test)
        return found[~np.isnan(found)]

    def _compared(self, lead):
        """A lead's columns of genes.tsv, and those of effects.tsv."""
        adjust = {"bh": oracle.bh, "holm": oracle.holm}[self.config["procedure"]]
        z, effect, se = (lead[name].to_numpy() for name in ("z", "beta", "scale"))
        rivals = self.cells[self.cells.gene == lead.gene.iloc[0]].groupby("variant")
        p_differ = max(
            differ_oracle.p_given_selection(
                z, effect, lead.apart.to_numpy(), lead.tau.iloc[0], self.test
            ),
            differ_oracle.p_over_variants(
                [(r.beta.to_numpy(), r.apart.to_numpy()) for _, r in rivals]
            ),
        )
        p_smaller = np.maximum(adjust(differ_oracle.p_under_half(effect, se)), p_differ)
        of_gene = self.tested[self.tested.gene == lead.gene.iloc[0]].sort_values(["p", "variant"])
        best = of_gene.groupby("tissue").first().loc[lead.tissue]
        return {
            "gene_name": None,
            "effect_pooled": np.average(effect, weights=se**-2),
            "se_pooled": (se**-2).sum() ** -0.5,
            "i_squared": max(
                1 - (len(z) - 1) / differ_oracle.split(effect, lead.apart.to_numpy())[1], 0.0
            ),
            "p_differ": p_differ,
            "n_effects": len(z),
            "differ_note": None,
        }, {
            "best_variant": best.variant.to_numpy(),
            "p_best": best.p.to_numpy(),
            "p_smaller_adj": p_smaller,
            "smaller": p_smaller <= self.alpha,
        }

    def _within_row(self, row):
        adjust = {"bh": oracle.bh, "holm": oracle.holm}[self.config["procedure"]]
        z, plain = row.z.to_numpy(), adjust(row.p.to_numpy())
        tau, is_lead = row.tau.iloc[0], row.is_lead.iloc[0]
        p_cond = np.array([oracle.conditional_p(z, j, tau, *self.test) for j in range(len(z))])
        p_ld = self._p_ld(row) if is_lead else np.nan
        p_ld_adj = pd.Series(adjust(p_ld) if is_lead else np.nan, row.index)
        adjusted = adjust(np.minimum(p_cond, 1))
        return row.assign(
            p_cond=p_cond,
            p_cond_adj=adjusted,
            naive=plain <= self.alpha,
            cond=adjusted <= self.alpha,
            cond_mt=(adjusted <= row.level).astype("boolean").where(row.is_lead),
            bb=plain <= self.alpha * len(self.selected) / self.m,
            p_ld=p_ld,
            p_ld_adj=p_ld_adj,
            cond_ld=(p_ld_adj <= self.alpha).astype("boolean").where(row.is_lead),
        )

    def tables(self):
        names = ["genes", "effects", "selected", "tissue_calls", "discovery_counts", "sharing"]
        names += ["qc", "correlation", "correlation_pairs", "comparison", "pooled_discoveries"]
        names += ["sharing_effects", "answer", "gene_summary"]
        return {name: getattr(self, f"_{name}_tsv")() for name in names}

    def global_parquet(self):
        return {
            "gene": self.rows.gene,
            "variant": self.rows.variant,
            "n_tissues": self.rows.n,
            "statistic": self.rows.statistic,
            "neg_log10_p_global": -np.log10(self.rows.p),
            "chromosome": self.rows.chromosome,
            "position": self.rows.position,
        }

    def _selected_tsv(self):
        rows = self.selected
        return {
            "gene": rows.gene,
            "variant": rows.variant,
            "n_tissues": rows.n,
            "statistic": rows.statistic,
            "p_global": rows.p,
            "neg_log10_p_global": -np.log10(rows.p),
            "is_lead": rows.is_lead,
            "n_selected_in_gene": rows.r_k,
            "p_global_adj": rows.p_adj,
            "effect_allele": rows.effect_allele,
            "other_allele": rows.other_allele,
        }

    def _genes_tsv(self):
        rows = self.selected[self.selected.is_lead]
        leads = [lead for _, lead in self.leads.groupby("gene")]
        called = [lead[lead.cond_mt] for lead in leads]
        by_ld = [lead[lead.cond_ld] for lead in leads]
        simes = self.config["procedure"] != "holm"
        return {
            "gene": rows.gene,
            "variant": rows.variant,
            "n_tissues": rows.n,
            "p_global": rows.p,
            "neg_log10_p_global": -np.log10(rows.p),
            "n_selected_in_gene": rows.r_k,
            "n_calls": [len(cells) for cells in called],
            "tissues": [";".join(cells.tissue) or None for cells in called],
            "directions": [";".join(np.where(c.beta > 0, "up", "down")) or None for c in called],
            "n_tissues_at_least": [
                oracle.tissues_at_least(lead.p_cond.clip(upper=1), lead.level.iloc[0], simes)
                for lead in leads
            ],
            "effect_allele": rows.effect_allele,
            "other_allele": rows.other_allele,
            "n_calls_ld": [len(cells) for cells in by_ld],
            "tissues_ld": [";".join(cells.tissue) or None for cells in by_ld],
            "directions_ld": [";".join(np.where(c.beta > 0, "up", "down")) or None for c in by_ld],
            "n_tissues_at_least_ld": [
                oracle.tissues_at_least(lead.p_ld, self.alpha, simes) for lead in leads
            ],
            "correlation_shift": [np.nan] * len(rows),
            "correlation_caution": [np.nan] * len(rows),
            **self.compared,
        }

    def _tissue_calls_tsv(self):
        cells = self.cells
        return {
            "gene": cells.gene,
            "variant": cells.variant,
            "tissue": cells.tissue,
            "is_lead": cells.is_lead,
            "effect": cells.beta,
            "p": cells.p,
            "p_cond": cells.p_cond,
            "p_cond_adj": cells.p_cond_adj,
            **{call: cells[call] for call in CALLS},
            "effect_allele": cells.effect_allele,
            "other_allele": cells.other_allele,
            "alignment": [
                "+".join(n for n in ("flipped", "strand", "assumed") if getattr(cell, n))
                or "unchanged"
                for cell in cells.itertuples()
            ],
            **{name: cells[name] for name in LD},
        }

    def _answer_tsv(self):
        return self.answer

    def _gene_summary_tsv(self):
        answer, leads = pd.DataFrame(self.answer), self.selected[self.selected.is_lead]
        called = answer[answer.called].groupby("gene").tissue.agg(";".join).reindex(leads.gene)
        by_genes = self.config["selection"] == "gene_bh"
        return {
            "gene": leads.gene,
            "gene_name": [None] * len(leads),
            "variant": leads.variant,
            "q": leads.p_adj if by_genes else np.minimum(leads.p * self.m, 1),
            "n_called": answer.groupby("gene").called.sum(),
            "tissues": called,
            "q_differ": oracle.bh(self.compared.p_differ.to_numpy()),
        }

    def _effects_tsv(self):
        return self.effects

    def _effects(self):
        cells, means = self.leads, []
        paid = (cells.p_ld / cells.p_cond).clip(1, self.alpha / cells.level)
        for _, lead in cells.assign(ld_level=self.alpha / paid).groupby("gene"):
            for j, cell in enumerate(lead.itertuples()):
                stretches = oracle.selecting_stretches(lead.z.to_numpy(), j, cell.tau, *self.test)
                tails = [cell.level / 2, cell.ld_level / 2]
                chances = *tails, 0.5, *(1 - tail for tail in tails)
                means.append([oracle.mean_with_chance(cell.z, stretches, c) for c in chances])
        low, ld_low, middle, high, ld_high = (
            cells.beta + (mu - cells.z) * cells.scale for mu in np.array(means).T
        )
        reach = stats.norm.isf(cells.level / 2) * cells.scale
        return {
            "gene": cells.gene,
            "variant": cells.variant,
            "tissue": cells.tissue,
            "effect": cells.beta,
            "p": cells.p,
            "p_cond": cells.p_cond,
            "p_cond_adj": cells.p_cond_adj,
            **{call: cells[call] for call in CALLS},
            "se": cells.scale,
            "ci_low": cells.beta - reach,
            "ci_high": cells.beta + reach,
            "effect_adj": middle,
            "ci_adj_low": low,
            "ci_adj_high": high,
            "ci_alpha": cells.level,
            "effect_allele": cells.effect_allele,
            "other_allele": cells.other_allele,
            "se_reported": cells.se,
            **{name: cells[name] for name in LD},
            "ci_ld_low": ld_low,
            "ci_ld_high": ld_high,
            "ci_ld_alpha": self.alpha / paid,
            **self.compared_cells,
        }

    def _sharing_effects_tsv(self):
        wide, found = self.leads.pivot(index="gene", columns="tissue"), []
        for pair in combinations(TISSUES, 2):
            both = wide[[(name, tissue) for name in ("beta", "scale") for tissue in pair]].dropna()
            found.append([*pair, *differ_oracle.sharing(*both.to_numpy(float).T)])
        names = ["tissue_a", "tissue_b", "n_genes", "sign", "sign_se", "size", "size_se"]
        return dict(pd.DataFrame(found, columns=names).items())

    def _discovery_counts_tsv(self):
        per_gene, least = self.leads.groupby("gene")[ALL_CALLS].sum(), range(len(TISSUES) + 1)
        return {
            "min_discoveries": least,
            **{call: [(per_gene[call] >= x).sum() for x in least] for call in ALL_CALLS},
            "cond_gene": [(self.n_cond_gene >= x).sum() for x in least],
        }

    def _sharing_tsv(self):
        called = self.leads[self.leads.cond_mt]
        genes = {tissue: set(called.gene[called.tissue == tissue]) for tissue in TISSUES}
        return {
            "tissue": TISSUES,
            **{a: [len(genes[a] & genes[b]) for b in TISSUES] for a in TISSUES},
        }

    def _qc_tsv(self):
        lines, kept = self.lines, self.kept

        def count(cells):
            return np.array([(cells.tissue == tissue).sum() for tissue in TISSUES])

        def fated(*fates):
            return {fate: count(lines[lines.fate == fate]) for fate in fates}

        read = lines[~lines.fate.isin(list(LEFT_OUT))]
        return {
            "tissue": TISSUES,
            "format": ["generic"] * len(TISSUES),
            "lines": count(lines) + 1,
            "kept": count(kept),
            "not_a_row": [1] * len(TISSUES),
            **fated(*LEFT_OUT, "duplicate", "palindromic"),
            "flipped": count(kept[kept.flipped]),
            "strand_flipped": count(kept[kept.strand]),
            "allele_assumed": count(kept[kept.assumed]),
            **fated("multi_allelic", "p_from_t", *NOTED),
            "largest_p": read.groupby("tissue").p.max()[TISSUES],
            "lambda_gc": stats.chi2.isf(kept.groupby("tissue").p.median()[TISSUES], 1)
            / stats.chi2.median(1),
            "columns_disagree": fated("zero_effect")["zero_effect"],
            **fated("infinite_statistic", "split", "failed_fit", "other_phenotype"),
            **fated("allele_unknown", "id_position_differs", "id_alleles_differ"),
        }

    def _pairs(self):
        """Return estimates by pair by kind: from all rows, and then without each gene.

        The study's noise has no LD, so neighbours add nothing.
        """
        z = self.kept.pivot(index=ROW, columns="tissue", values="z")[TISSUES]
        genes, z = z.index.get_level_values("gene").to_numpy(), z.to_numpy()
        largest = np.sqrt(self.kept.groupby("gene").p.min().map(lambda p: stats.chi2.isf(p, 1)))
        largest = largest.clip(lower=max(np.sort(largest)[len(GENES) // 2], 3.5))
        quiet = (1 / (1 + (largest / 4.5) ** 8))[genes].to_numpy()
        pairs = [(z[:, i], z[:, j]) for i, j in combinations(range(len(TISSUES)), 2)]
        return np.array(
            [
                [
                    oracle.null_correlation(a[rows], b[rows], quiet[rows])
                    for a, b in pairs
                    for rows in [~np.isnan(a + b) & (genes != left_out)]
                ]
                for left_out in ["", *GENES]
            ]
        )

    def _correlation_pairs_tsv(self):
        estimates, names = self._pairs(), list(combinations(TISSUES, 2))
        blend, difference, ratio = estimates[0].T
        return {
            "tissue_a": [a for a, _ in names],
            "tissue_b": [b for _, b in names],
            "correlation": np.maximum(blend, np.minimum(ratio, 0)),
            "se": _jackknife(estimates[1:, :, 0]),
            "by_difference": difference,
            "by_ratio": ratio,
            "by_results": np.maximum(blend, np.minimum(ratio, 0)),
            "shared_donors": np.nan * ratio,
        }

    def _correlation_tsv(self):
        upper = np.zeros((len(TISSUES), len(TISSUES)))
        upper[np.triu_indices(len(TISSUES), 1)] = self._correlation_pairs_tsv()["correlation"]
        matrix = (upper + upper.T + np.eye(len(TISSUES))).round(4)
        return {"tissue": TISSUES, **dict(zip(TISSUES, matrix, strict=True))}

    def _pooled(self):
        """Return the cells with their q, and the number of cells, unseen rows' included."""
        p = self.tested.p.to_numpy()
        n = len(p) + (self.m - len(self.rows)) * len(TISSUES)
        return self.tested.assign(q=oracle.bh(np.append(p, np.ones(n - len(p))))[: len(p)]), n

    def _comparison_tsv(self):
        (cells, n), alpha = self._pooled(), self.alpha
        row = cells.groupby(ROW).ngroup().to_numpy()
        within = np.concatenate([oracle.bh(p) for _, p in cells.p.groupby(row)])
        simes = np.ones(self.m)
        np.minimum.at(simes, row, within)
        by_bh, by_bonferroni = oracle.bh(simes) <= alpha, simes <= alpha / self.m
        found = {
            "pooled_bh": cells.q <= alpha,
            "pooled_bonferroni": cells.p <= alpha / n,
            "per_family_bh": within <= alpha,
            "hierarchical_bh": by_bh[row] & (within <= alpha * by_bh.mean()),
            "hierarchical_bonferroni": by_bonferroni[row]
            & (within <= alpha * by_bonferroni.mean()),
        }
        return {
            "method": list(found),
            "rows_discovered": [len(set(row[flags])) for flags in found.values()],
            "cells_discovered": [flags.sum() for flags in found.values()],
        }

    def _pooled_discoveries_tsv(self):
        cells, n = self._pooled()
        cells = cells[cells.q <= self.alpha]
        reach = stats.norm.isf(self.alpha * len(cells) / n / 2) * cells.scale
        return {
            "gene": cells.gene,
            "variant": cells.variant,
            "tissue": cells.tissue,
            "effect": cells.beta,
            "p": cells.p,
            "q": cells.q,
            "fcr_low": cells.beta - reach,
            "fcr_high": cells.beta + reach,
            "pooled_bonferroni": cells.p <= self.alpha / n,
            "effect_allele": cells.effect_allele,
        }

    @property
    def _learns_prior(self):
        return not self.config["n_tests"] and self.test[0] not in ("simes", "minp")

    def summary_numbers(self):
        """The numbers of summary.json outside `config`, `sheet` and `inputs`, by their path."""
        seen = len(self.kept.groupby(ROW))
        return {
            "format_version": 1,
            "n_tests": self.m,
            "n_selected": len(self.selected),
            "n_genes": self.selected.gene.nunique(),
            "threshold": self.tau,
            "n_rows_seen": seen,
            "n_rows_below_min_tissues": seen - len(self.rows),
            "n_cells_selected": len(self.cells),
            f"n_calls.{self.config['call'] or 'cond_gene'}": self.answer["called"].sum(),
            **{f"n_calls.{call}": self.cells[call].sum() for call in ALL_CALLS},
            "answer.n_genes": self.answer["gene"][self.answer["called"]].nunique(),
            "answer.n_genes_of_several_variants": self.selected.gene.nunique(),
            "answer.n_genes_listed": self.selected.gene.nunique(),
            "answer.n_genes_unselected": 0,
            "answer.n_genes_differ": (self._gene_summary_tsv()["q_differ"] <= self.alpha).sum(),
            "answer.n_calls": self.answer["called"].sum(),
            "answer.n_other": (self.answer["signal"] == "other").sum(),
            "answer.n_under_half": self.answer["under_half"].sum(),
            "shrinkage.genes": self.selected.gene.nunique() * self._learns_prior,
            "n_genes_compared": len(self.compared),
            "n_genes_differ": (self.compared.p_differ <= self.alpha).sum(),
            "n_smaller": self.compared_cells.smaller.sum(),
            "correlation.rows_sampled": seen,
            "correlation.mean": self._correlation_pairs_tsv()["correlation"].mean(),
            "correlation.mean_se": _jackknife(self._pairs()[1:, :, 0].mean(axis=1)),
        } | (
            {"n_genes_tested": self.rows.gene.nunique(), "gene_threshold": self.gene_threshold}
            if self.config["selection"] == "gene_bh"
            else {}
        )

    def summary_line_counts(self, tissue):
        """What `inputs` says of a file's lines, before duplicates and alleles are looked at."""
        fates = self.lines.fate[self.lines.tissue == tissue]
        counts = {fate: (fates == fate).sum() for fate in (*LEFT_OUT, "p_from_t", *NOTED)}
        counts |= {"columns_disagree": counts["zero_effect"], "infinite_statistic": 0}
        counts |= dict.fromkeys(("failed_fit", "other_phenotype", "allele_unknown"), 0)
        counts |= dict.fromkeys(("id_position_differs", "id_alleles_differ"), 0)
        return counts | {"cells": (~fates.isin(list(LEFT_OUT))).sum(), "not_a_row": 1}


def _aligned(cells):
    """Sort the cells as the tables do, and add z, the scale of effects, and the row's alleles."""
    cells = cells.assign(order=cells.tissue.map(TISSUES.index)).sort_values([*ROW, "order"])
    names_alleles = cells.tissue != "Brain"
    named = names_alleles.groupby([cells.gene, cells.variant]).transform("any")
    z = np.sign(cells.beta) * stats.norm.isf(cells.p / 2)
    return cells.assign(
        z=z,
        scale=(cells.beta / z).mask(z.abs() < 1, cells.se),
        apart=lambda c: np.minimum(
            c.scale, c.se + (c.scale - c.se) * np.minimum(10 / (z**2 + 1), 1)
        ),
        effect_allele=cells.alt.where(named),
        other_allele=cells.ref.where(named),
        assumed=named & ~names_alleles,
    )


def _jackknife(left_out):
    n = len(left_out)
    return np.sqrt((n - 1) / n * ((left_out - left_out.mean(axis=0)) ** 2).sum(axis=0))
