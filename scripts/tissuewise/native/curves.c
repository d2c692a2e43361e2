/* Smooth functions of many numbers. See curves.py. */

#include "exponential.h"

#define REACH 40
#define STEPS 16
#define TERMS 8
#define AT_ONCE 256

typedef double Pair __attribute__((vector_size(16), aligned(8)));

/* `which` has the number of each x's table, or is null. Returns how many x lie out of reach. */
WIDE int64_t look_up(int64_t n, const double *x, int64_t by_root, const int32_t *which,
                     const double *const *tables, double *restrict values) {
    int64_t beyond = 0;
    for (int64_t start = 0; start < n; start += AT_ONCE, x += AT_ONCE, values += AT_ONCE) {
        int64_t size = n - start < AT_ONCE ? n - start : AT_ONCE;
        double t[AT_ONCE];
        int32_t step[AT_ONCE];
        for (int64_t i = 0; i < size; i++) {
            double at = (by_root ? sqrt(fabs(x[i])) : x[i]) * STEPS;
            beyond += fabs(at) > REACH * STEPS;
            step[i] = (int32_t)((fabs(at) <= REACH * STEPS ? at : 0) + REACH * STEPS);
            t[i] = at - (step[i] - REACH * STEPS);
        }
        for (int64_t i = 0; i < size; i++) {
            const Pair *c = (const Pair *)(tables[which ? which[start + i] : 0] + step[i] * TERMS);
            double square = t[i] * t[i];
            Pair sums = ((c[3] * square + c[2]) * square + c[1]) * square + c[0];
            values[i] = sums[0] + sums[1] * t[i];
        }
        for (int64_t i = 0; i < size; i++) values[i] = values[i] > 0 ? 0 : values[i];
    }
    return beyond;
}

INLINE double complement(double log_p) {
    Exponential p = split_exponential(log_p > 1 ? 1 : log_p);
    return logarithm(1 - p.power - p.power * p.rest, -p.power - p.power * p.rest);
}

WIDE int64_t log_complement(int64_t n, const double *log_p, double *restrict values) {
    for (int64_t i = 0; i < n; i++) values[i] = complement(log_p[i]);
    return 0;
}

WIDE int64_t log_sum(int64_t n, const double *a, const double *b, double *restrict values) {
    for (int64_t i = 0; i < n; i++) {
        double most = a[i] > b[i] ? a[i] : b[i];
        double ratio = exponential(a[i] == b[i] ? 0 : -fabs(a[i] - b[i]));
        values[i] = most + logarithm(1 + ratio, ratio);
    }
    return 0;
}

/* Each cell's right-sided and left-sided log p. An effect of 0 has one half on each side. */
WIDE int64_t sides(int64_t n, const double *log_p, const double *effect, double *restrict values) {
    for (int64_t i = 0; i < n; i++) {
        double near = (effect[i] == 0 ? 0 * log_p[i] : log_p[i]) - (LN2_HIGH + LN2_LOW);
        double far = complement(near);
        values[i] = effect[i] > 0 ? near : far;
        values[n + i] = effect[i] > 0 ? far : near;
    }
    return 0;
}
