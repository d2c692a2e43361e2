/* The weighted Simes test without a sort. See families.py. */

#include <math.h>
#include <string.h>

#include "wide.h"

typedef struct {
    double log_p, weight;
} Entry;

/* Neighbouring entries of one family. A NaN is no entry. Without counts, each counts once. */
typedef struct {
    const double *log_p, *log_weight, *count;
    int64_t size;
} Run;

/* Weights are numbers unless a family's are too far apart for that, and then they are logs. */
#define WIDEST 600
#define BINS 768 /* 32 for each doubling of 2^-12 - log p */
#define FEWEST_TO_BIN 400

static double plus(double a, double b, int logs) {
    if (!logs) return a + b;
    double most = a > b ? a : b;
    return most == -INFINITY ? most : most + log1p(exp(-fabs(a - b)));
}

static double log_of(double weight, int logs) { return logs ? weight : log(weight); }

/* The least of `best` and each log p less the log weight up to it. `before` lies below them all.
 *
 * This is quicksort, but it drops any part that could not beat `best` even with all its weight. */
static double least(Entry *entries, int64_t n, double before, double best, int logs) {
    const double none = logs ? -INFINITY : 0;
    while (n) {
        double pivot = entries[((uint64_t)n * 0x9e3779b97f4a7c15u >> 20) % n].log_p;
        double below = none, equal = none, above = none, lowest = pivot;
        int64_t low = 0, high = n;
        for (int64_t i = 0; i < high;) {
            Entry own = entries[i];
            if (own.log_p < pivot) {
                below = plus(below, own.weight, logs);
                lowest = own.log_p < lowest ? own.log_p : lowest;
                entries[i++] = entries[low];
                entries[low++] = own;
            } else if (own.log_p > pivot) {
                above = plus(above, own.weight, logs);
                entries[i] = entries[--high];
                entries[high] = own;
            } else {
                equal = plus(equal, own.weight, logs);
                i++;
            }
        }
        below = plus(before, below, logs);
        double so_far = plus(below, equal, logs), here = pivot - log_of(so_far, logs);
        best = here < best ? here : best;
        if (lowest - log_of(below, logs) < best) best = least(entries, low, before, best, logs);
        if (pivot - log_of(plus(so_far, above, logs), logs) >= best) break;
        entries += high, n -= high, before = so_far;
    }
    return best;
}

/* exp(x) for x <= 0, and 0 under -700, in a form that the compiler can vectorise. */
INLINE double exponential(double x) {
    double shifted = x * 1.4426950408889634 + 0x1.8p52, k = shifted - 0x1.8p52, sum = 1, power;
    double rest = x - k * 0x1.62e42fee00000p-1 - k * 0x1.a39ef35793c76p-33; /* less k ln 2 */
    for (int i = 13; i; i--) sum = 1 + sum * (rest * (1.0 / i));
    uint64_t bits;
    memcpy(&bits, &shifted, 8);
    bits = (bits + 1023) << 52;
    memcpy(&power, &bits, 8);
    return x > -700 ? sum * power : 0;
}

/* Smaller p-values have higher bins. */
INLINE int64_t bin_of(double log_p) {
    double size = 0x1p-12 - log_p;
    int64_t bits;
    memcpy(&bits, &size, 8);
    bits = (bits >> 47) - ((1023 - 12) << 5);
    return bits < 0 ? 0 : bits < BINS ? bits : BINS - 1;
}

INLINE double highest_in(int64_t bin) {
    int64_t bits = (bin + ((1023 - 12) << 5)) << 47;
    double size;
    memcpy(&size, &bits, 8);
    return bin < BINS ? 0x1p-12 - size : -INFINITY;
}

/* Keep only the stretch of bins in which the least value may lie. Returns the weight below it. */
INLINE double narrow(Entry *entries, int64_t *n) {
    double weight[BINS] = {0}, below[BINS + 1] = {0}, logs[BINS], best = INFINITY;
    for (int64_t i = 0; i < *n; i++) weight[bin_of(entries[i].log_p)] += entries[i].weight;
    for (int64_t b = BINS - 1; b >= 0; b--) {
        below[b] = below[b + 1] + weight[b];
        logs[b] = weight[b] ? log(below[b]) : -INFINITY;
        best = highest_in(b) - logs[b] < best ? highest_in(b) - logs[b] : best;
    }
    int64_t first = 0, last = BINS - 1, kept = 0;
    while (first < last && !(highest_in(first + 1) - logs[first] <= best)) first++;
    while (first < last && !(highest_in(last + 1) - logs[last] <= best)) last--;
    for (int64_t i = 0; i < *n; i++) {
        entries[kept] = entries[i];
        kept += (uint64_t)(bin_of(entries[i].log_p) - first) <= (uint64_t)(last - first);
    }
    *n = kept;
    return below[last + 1];
}

INLINE double of_family(const Run *run, const Run *end, double even, Entry *entries,
                        double *restrict counts) {
    double most = -INFINITY, fewest = INFINITY, count = 0;
    int64_t n = 0;
    for (; run < end; run++)
        for (int64_t i = 0; i < run->size; i++) {
            double log_p = run->log_p[i], weight = run->log_weight[i];
            if (isnan(log_p) || (!even && weight == -INFINITY)) continue;
            most = weight > most ? weight : most;
            fewest = weight < fewest ? weight : fewest;
            count += counts[n] = run->count ? run->count[i] : 1;
            entries[n++] = (Entry){log_p, weight};
        }
    if (!n) return NAN;
    /* Beside the even share, a weight that underflows is nothing. */
    int logs = !even && most - fewest > WIDEST;
    double total = logs ? -INFINITY : 0;
    for (int64_t i = 0; !logs && i < n; i++)
        entries[i].weight = exponential(entries[i].weight - most);
    for (int64_t i = 0; i < n; i++) total = plus(total, entries[i].weight, logs);
    if (logs) return least(entries, n, -INFINITY, INFINITY, 1) + total;
    double own = (1 - even) / total, each = even / count;
    for (int64_t i = 0; i < n; i++) entries[i].weight = entries[i].weight * own + counts[i] * each;
    double before = n < FEWEST_TO_BIN ? 0 : narrow(entries, &n);
    return least(entries, n, before, INFINITY, 0);
}

/* Family f has the runs from edges[f] to edges[f + 1]. `entries` and `counts` hold the largest. */
WIDE int64_t weighted_simes(int64_t families, const int64_t *edges, const Run *runs,
                            const double *even, Entry *entries, double *counts, double *result) {
    for (int64_t f = 0; f < families; f++)
        result[f] = of_family(runs + edges[f], runs + edges[f + 1], *even, entries, counts);
    return 0;
}
