/* Putting points into the cells of a grid. See grids.py. */

#include <math.h>
#include <string.h>

#include "wide.h"

#define BINS 256
#define AT_ONCE 256

/* 32 bins for each doubling of 1 + size. */
INLINE int32_t bin_of(float size) {
    int32_t bits;
    size = 1 + (size < 254 ? size : 254);
    memcpy(&bits, &size, 4);
    return (bits - 0x3f800000) >> 18;
}

WIDE int64_t count_lines(int64_t n, const uint8_t *keep, const int64_t *lines, const double *log_p,
                         const double *statistic, int64_t *counts, double (*first)[3]) {
    for (int64_t start = 0; start < n; start += AT_ONCE) {
        int64_t end = n - start < AT_ONCE ? n : start + AT_ONCE;
        int32_t places[AT_ONCE];
        for (int64_t i = start; i < end; i++) {
            int32_t place = (bin_of(fabs(statistic[i])) + BINS * (statistic[i] < 0)) * BINS;
            int usable = (fabs(log_p[i]) < INFINITY) & (fabs(statistic[i]) < INFINITY);
            places[i - start] = usable ? place + bin_of(sqrtf(fabs(2 * log_p[i]))) : -1;
        }
        for (int64_t i = start; i < end; i++) {
            int32_t place = places[i - start];
            if (!keep[i] || place < 0 || counts[place]++) continue;
            first[place][0] = lines[i], first[place][1] = log_p[i], first[place][2] = statistic[i];
        }
    }
    return 0;
}

/* `highest` is panels by `wide` by `high`, and starts at -1. */
int64_t highest_points(int64_t panels, int64_t n, int64_t wide, int64_t high, const int64_t *across,
                       const double *y, const double *top, int64_t *highest) {
    for (int64_t start = 0; start < panels * n; start += n, highest += wide * high)
        for (int64_t i = start; i < start + n; i++) {
            if (!(y[i] >= 0 && y[i] * high < INFINITY)) continue;
            int64_t up = (int64_t)(y[i] * (high - 1) / *top);
            int64_t *best = highest + across[i - start] * high + up, rival = *best < 0 ? i : *best;
            *best = y[i] > y[rival] ? i : rival;
        }
    return 0;
}
