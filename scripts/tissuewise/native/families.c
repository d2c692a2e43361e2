/* The weighted Simes test without a sort. See families.py. */

#include "exponential.h"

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

/* A family's entries side by side, with room for those that may give the least value. */
typedef struct {
    double *log_p, *weight, *count;
    Entry *kept;
    int64_t *bin, size;
} Family;

/* The sums of the weights and of the counts, by bin. */
typedef double Binned[BINS][2];

/* An entry weighs `own` times its weight, and `each` times its count. */
INLINE double with_shares(Family f, Binned bins, double own, double each) {
    double below[BINS + 1], logs[BINS], best = INFINITY;
    int64_t first = 0, last = BINS - 1, kept = 0;
    below[BINS] = 0;
    if (bins) { /* only one stretch of them can hold the least value */
        for (int64_t b = BINS - 1; b >= 0; b--) {
            below[b] = below[b + 1] + (bins[b][0] * own + bins[b][1] * each);
            logs[b] = bins[b][1] ? log(below[b]) : -INFINITY;
            best = highest_in(b) - logs[b] < best ? highest_in(b) - logs[b] : best;
        }
        while (first < last && !(highest_in(first + 1) - logs[first] <= best)) first++;
        while (first < last && !(highest_in(last + 1) - logs[last] <= best)) last--;
    }
    for (int64_t i = 0; i < f.size; i++)
        if ((uint64_t)(f.bin[i] - first) <= (uint64_t)(last - first))
            f.kept[kept++] = (Entry){f.log_p[i], f.weight[i] * own + f.count[i] * each};
    return least(f.kept, kept, below[last + 1], INFINITY, 0);
}

/* One result for each of the `shares` in `even`. Only a first share may be 0, and then alone. */
INLINE void of_family(const Run *run, const Run *end, int64_t shares, const double *even, Family f,
                      double *results) {
    double most = -INFINITY, fewest = INFINITY, count = 0, total = 0;
    for (; run < end; run++)
        for (int64_t i = 0; i < run->size; i++) {
            double log_p = run->log_p[i], weight = run->log_weight[i];
            if (isnan(log_p) || (!*even && weight == -INFINITY)) continue;
            most = weight > most ? weight : most;
            fewest = weight < fewest ? weight : fewest;
            count += f.count[f.size] = run->count ? run->count[i] : 1;
            f.log_p[f.size] = log_p, f.weight[f.size++] = weight;
        }
    if (!*even && most - fewest > WIDEST) { /* beside an even share, what underflows is nothing */
        total = -INFINITY;
        for (int64_t i = 0; i < f.size; i++) {
            f.kept[i] = (Entry){f.log_p[i], f.weight[i]};
            total = plus(total, f.weight[i], 1);
        }
        *results = least(f.kept, f.size, -INFINITY, INFINITY, 1) + total;
        return;
    }
    for (int64_t i = 0; i < f.size; i++)
        f.weight[i] = exponential(f.weight[i] > -INFINITY ? f.weight[i] - most : -INFINITY);
    for (int64_t i = 0; i < f.size; i++) f.bin[i] = bin_of(f.log_p[i]);
    Binned bins;
    int is_binned = f.size >= FEWEST_TO_BIN;
    if (is_binned) memset(bins, 0, sizeof bins);
    for (int64_t i = 0; i < f.size; i++) {
        if (is_binned) bins[f.bin[i]][0] += f.weight[i], bins[f.bin[i]][1] += f.count[i];
        total += f.weight[i];
    }
    for (int64_t k = 0; k < shares; k++) {
        double own = (1 - even[k]) / total, each = even[k] / count;
        results[k] = f.size ? with_shares(f, is_binned ? bins : NULL, own, each) : NAN;
    }
}

/* Family f has the runs from edges[f] to edges[f + 1]. `room` has six numbers for each entry of
 * the `largest`. */
WIDE int64_t weighted_simes(int64_t families, const int64_t *edges, const Run *runs, int64_t shares,
                            const double *even, int64_t largest, double *room, double *results) {
    Family empty = {room, room + largest, room + 2 * largest, (Entry *)(room + 3 * largest),
                    (int64_t *)(room + 5 * largest), 0};
    for (int64_t f = 0; f < families; f++)
        of_family(runs + edges[f], runs + edges[f + 1], shares, even, empty, results + f * shares);
    return 0;
}
