/* Arithmetic on each row of z with a matrix of tissues by tissues. See forms.py.
 *
 * Cells lie tissue by tissue. A row's result depends on that row alone, to the last bit. */

#include <math.h>
#include <string.h>

#include "wide.h"

#define LANES 8
#define ROWS_AT_ONCE 64

typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8)));

/* One vector of a row: its cells, the precision matrix times them, and the part to be squared. */
typedef struct {
    double *x, *y, *white;
} Solved;

/* What rows with the same tested cells share. `at` lists the untested ones or, if many, the rest. */
typedef struct {
    uint8_t *tested;
    int64_t *at, k, direct;
    double *root;
    Solved weights;
} Pattern;

/* Cholesky's factor of the rows and columns `at` of a matrix, with its diagonal inverted. */
INLINE void factorise(int64_t width, const double *matrix, const Pattern *p) {
    const int64_t k = p->k;
    for (int64_t i = 0; i < k; i++)
        for (int64_t j = i; j < k; j++) p->root[i * k + j] = matrix[p->at[i] * width + p->at[j]];
    for (int64_t i = 0; i < k; i++) {
        double *line = p->root + i * k, scale = 1 / sqrt(line[i]);
        for (int64_t j = i + 1; j < k; j++) line[j] *= scale;
        line[i] = scale;
        for (int64_t j = i + 1; j < k; j++) {
            double *restrict below = p->root + j * k, factor = line[j];
            for (int64_t m = j; m < k; m++) below[m] -= factor * line[m];
        }
    }
}

/* Take a row's cells, which lie `step` apart. Without a precision matrix, that is the identity. */
INLINE void solve(int64_t n, int64_t width, const double *precision, const Pattern *p,
                  const double *cells, int64_t step, Solved s) {
    for (int64_t j = 0; j < n; j++) s.x[j] = s.y[j] = p->tested[j] ? cells[j * step] : 0;
    for (int64_t i = 0; precision && !p->direct && i < width; i += LANES) {
        Lanes sum = {0};
        for (int64_t j = 0; j < n; j++) sum += s.x[j] * *(const Lanes *)(precision + j * width + i);
        *(Lanes *)(s.y + i) = sum;
    }
    for (int64_t i = 0; i < p->k; i++) s.white[i] = s.y[p->at[i]];
    for (int64_t i = 0; i < p->k; i++) {
        double own = s.white[i] *= p->root[i * p->k + i];
        for (int64_t j = i + 1; j < p->k; j++) s.white[j] -= own * p->root[i * p->k + j];
    }
}

INLINE double product(int64_t width, const Pattern *p, Solved u, Solved v) {
    double part = 0, whole = 0;
    for (int64_t i = 0; i < p->k; i++) part += u.white[i] * v.white[i];
    if (p->direct) return part;
    Lanes sum = {0};
    for (int64_t i = 0; i < width; i += LANES) sum += *(Lanes *)(u.x + i) * *(Lanes *)(v.y + i);
    for (int i = 0; i < LANES; i++) whole += sum[i];
    return whole - part;
}

/* The matrices' lines have `width` entries, a multiple of LANES. `w` has `w_rows`: 1, or all.
 * `room` holds width (2 width + 14) zeros. */
WIDE int64_t inverse_products(int64_t rows, int64_t n, int64_t width, const double *sigma,
                              const double *precision, const uint8_t *tested, const double *z,
                              const double *w, int64_t w_rows, double *room, double *products) {
    Pattern patterns[2], *usual = patterns;
    for (Pattern *p = patterns; p < patterns + 2; p++, room += width * (width + 5)) {
        Solved weights = {room + 2 * width, room + 3 * width, room + 4 * width};
        *p = (Pattern){(uint8_t *)room, (int64_t *)(room + width), 0, 0, room + 5 * width, weights};
        p->tested[0] = 2; /* like no row */
    }
    Solved own = {room, room + width, room + 2 * width};
    uint8_t *flags = (uint8_t *)(room + 3 * width);
    for (int64_t r = 0; r < rows; r++) {
        int64_t untested = n;
        for (int64_t j = 0; j < n; j++) untested -= flags[j] = tested[j * rows + r];
        Pattern *p = memcmp(flags, usual->tested, n) ? patterns + (usual == patterns) : usual;
        int known = !memcmp(flags, p->tested, n);
        if (known) usual = p;
        else {
            memcpy(p->tested, flags, n);
            p->direct = sigma && 3 * untested > n, p->k = 0;
            for (int64_t j = 0; sigma && j < n; j++)
                if (flags[j] == p->direct) p->at[p->k++] = j;
            factorise(width, p->direct ? sigma : precision, p);
        }
        if (!known || w_rows > 1) solve(n, width, precision, p, w + r % w_rows, w_rows, p->weights);
        solve(n, width, precision, p, z + r, rows, own);
        products[r] = product(width, p, own, own);
        products[rows + r] = product(width, p, own, p->weights);
        products[2 * rows + r] = product(width, p, p->weights, p->weights);
    }
    return 0;
}

/* Tissue j of `size` rows from `start`: few enough to stay in the cache. */
#define FOR_EACH_TISSUE_OF_SOME_ROWS                             \
    for (int64_t start = 0; start < rows; start += ROWS_AT_ONCE) \
        for (int64_t j = 0, size = fmin(rows - start, ROWS_AT_ONCE); j < n; j++)

/* Every comparison from here on passes over a NaN. */
WIDE int64_t largest_of_others(int64_t rows, int64_t n, const double *sigma, const double *scale,
                               const double *z, double *largest) {
    FOR_EACH_TISSUE_OF_SOME_ROWS {
        double moved[ROWS_AT_ONCE], most[ROWS_AT_ONCE] = {0};
        for (int64_t r = 0; r < size; r++) moved[r] = scale[start + r] * z[j * rows + start + r];
        for (int64_t k = 0; k < n; k++)
            for (int64_t r = 0; k != j && r < size; r++) {
                double rest = fabs(z[k * rows + start + r] - sigma[j * n + k] * moved[r]);
                most[r] = rest > most[r] ? rest : most[r];
            }
        memcpy(largest + j * rows + start, most, size * sizeof *most);
    }
    return 0;
}

WIDE int64_t clear_signal(int64_t rows, int64_t n, const double *sigma, const double *scale,
                          const double *z, int64_t noise, int64_t most, double *nets,
                          double *totals) {
    FOR_EACH_TISSUE_OF_SOME_ROWS {
        double moved[ROWS_AT_ONCE], net[ROWS_AT_ONCE] = {0}, total[ROWS_AT_ONCE] = {0};
        for (int64_t r = 0; r < size; r++) moved[r] = scale[start + r] * z[j * rows + start + r];
        for (int64_t k = 0; k < n; k++)
            for (int64_t r = 0; k != j && r < size; r++) {
                double rest = z[k * rows + start + r] - sigma[j * n + k] * moved[r];
                double clear = rest * rest > noise ? rest * rest - noise : 0;
                total[r] += clear = clear < most ? clear : most;
                net[r] += copysign(clear, rest);
            }
        memcpy(nets + j * rows + start, net, size * sizeof *net);
        memcpy(totals + j * rows + start, total, size * sizeof *total);
    }
    return 0;
}

/* `inverse` is 1 over each entry of Sigma. */
WIDE int64_t room_to_move(int64_t rows, int64_t n, const double *inverse, const double *limit,
                          const double *z, double *down, double *up) {
    FOR_EACH_TISSUE_OF_SOME_ROWS {
        double fall[ROWS_AT_ONCE], rise[ROWS_AT_ONCE];
        for (int64_t r = 0; r < size; r++) fall[r] = rise[r] = INFINITY;
        for (int64_t k = 0; k < n; k++) {
            double times = fabs(inverse[j * n + k]), sign = inverse[j * n + k] < 0 ? -1 : 1;
            for (int64_t r = 0; k != j && r < size; r++) {
                double own = sign * z[k * rows + start + r], c = limit[start + r];
                double below = (c + own) * times, above = (c - own) * times;
                fall[r] = below < fall[r] ? below : fall[r];
                rise[r] = above < rise[r] ? above : rise[r];
            }
        }
        memcpy(down + j * rows + start, fall, size * sizeof *fall);
        memcpy(up + j * rows + start, rise, size * sizeof *rise);
    }
    return 0;
}
