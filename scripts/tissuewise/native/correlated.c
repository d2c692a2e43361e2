/* Arithmetic on each row of z with a matrix of tissues by tissues. See correlated.py.
 *
 * Cells lie tissue by tissue. A row's result depends on that row alone, to the last bit. */

#include <math.h>
#include <string.h>

#include "wide.h"

#define LANES 4 /* GCC takes a wider vector through memory on a processor that has none */
#define ROWS_AT_ONCE 64

typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8)));
typedef int64_t Mask __attribute__((vector_size(8 * LANES)));

/* One vector of a row: its cells, the precision matrix times them, and the part to be squared. */
typedef struct {
    double *x, *y, *white;
} Solved;

/* What rows with the same tested cells share. `at` lists the untested or, if many, the rest. */
typedef struct {
    uint8_t *tested;
    int64_t *at, k, direct;
    double *scale, *root;
    Solved weights;
} Pattern;

#define AT(values) (*(Lanes *)(values))

/* Rows may have their own matrices: `packed` holds upper triangles, and `which` each row's. */
INLINE void unpack(int64_t n, int64_t width, const float *packed, int64_t which, double *matrix) {
    packed += which * (n * (n - 1) / 2);
    for (int64_t i = 0; i < n; i++) {
        matrix[i * width + i] = 1;
        for (int64_t j = i + 1; j < n; j++) matrix[i * width + j] = matrix[j * width + i] = *packed++;
    }
}

/* In place, by sweeping each diagonal entry in turn. What pads the matrix stays 0. */
INLINE void invert(int64_t n, int64_t width, double *matrix) {
    for (int64_t k = 0; k < n; k++) {
        double *pivot = matrix + k * width, over = 1 / pivot[k];
        pivot[k] = 1;
        for (int64_t j = 0; j < width; j += LANES) AT(pivot + j) *= over;
        for (double *line = matrix; line < matrix + n * width; line += width) {
            if (line == pivot) continue;
            double times = line[k];
            line[k] = 0;
            for (int64_t j = 0; j < width; j += LANES) AT(line + j) -= times * AT(pivot + j);
        }
    }
}

/* Cholesky's factor of the rows and columns `at` of a matrix. Its diagonal is kept apart, inverted,
 * and all else that is not above it is 0, so that whole lanes can be subtracted. */
INLINE void factorise(int64_t width, const double *matrix, const Pattern *p) {
    const int64_t k = p->k;
    for (int64_t i = 0; i < k; i++) {
        double *line = p->root + i * width;
        const double *given = matrix + p->at[i] * width;
        for (int64_t j = i - i % LANES; j < k; j += LANES) {
            Lanes sum;
            for (int m = 0; m < LANES; m++) sum[m] = given[p->at[j + m]];
            for (const double *above = p->root; above < line; above += width)
                sum -= above[i] * AT(above + j);
            if (j <= i) p->scale[i] = 1 / sqrt(sum[i - j]);
            const Lanes place = (Lanes){0, 1, 2, 3} + (double)j;
            AT(line + j) = (Lanes)((Mask)(sum * p->scale[i]) & (Mask)(place > (double)i));
        }
    }
}

/* Take a row's cells, which lie `step` apart. Without a precision matrix, that is the identity. */
INLINE void solve(int64_t n, int64_t width, const double *precision, const Pattern *p,
                  const double *cells, int64_t step, Solved s) {
    for (int64_t j = 0; j < n; j++) {
        uint64_t bits;
        memcpy(&bits, cells + j * step, 8);
        bits &= -(uint64_t)p->tested[j];
        memcpy(s.x + j, &bits, 8);
    }
    int multiplied = precision && !p->direct;
    if (!multiplied) memcpy(s.y, s.x, 8 * width);
    for (int64_t i = 0; multiplied && i < width; i += LANES) {
        Lanes sums[4] = {{0}};
        for (int64_t j = 0; j < n; j += 4)
            for (int m = 0; m < 4; m++) sums[m] += s.x[j + m] * AT(precision + (j + m) * width + i);
        AT(s.y + i) = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
    for (int64_t j = 0; j < p->k; j += LANES) {
        Lanes rest;
        for (int m = 0; m < LANES; m++) rest[m] = s.y[p->at[j + m]];
        for (int64_t i = 0; i < j; i++) rest -= s.white[i] * AT(p->root + i * width + j);
        for (int64_t i = j; i < j + LANES && i < p->k; i++)
            rest -= (s.white[i] = rest[i - j] * p->scale[i]) * AT(p->root + i * width + j);
    }
}

INLINE double product(int64_t width, const Pattern *p, Solved u, Solved v) {
    double part = 0, whole = 0;
    for (int64_t i = 0; i < p->k; i++) part += u.white[i] * v.white[i];
    if (p->direct) return part;
    Lanes sum = {0};
    for (int64_t i = 0; i < width; i += LANES) sum += AT(u.x + i) * AT(v.y + i);
    for (int i = 0; i < LANES; i++) whole += sum[i];
    return whole - part;
}

/* The matrices are padded to `width`, a multiple of LANES. With `which`, they are only room.
 * `w` has `w_rows`: 1, or all. `room` holds width (2 width + 16) zeros. */
WIDE int64_t inverse_products(int64_t rows, int64_t n, int64_t width, double *sigma,
                              double *precision, const float *packed, const int64_t *which,
                              const uint8_t *tested, const double *z, const double *w,
                              int64_t w_rows, double *room, double *products) {
    Pattern patterns[2], *usual = patterns;
    for (Pattern *p = patterns; p < patterns + 2; p++, room += width * (width + 6)) {
        Solved weights = {room + 2 * width, room + 3 * width, room + 4 * width};
        *p = (Pattern){(uint8_t *)room, (int64_t *)(room + width), 0, 0, room + 5 * width,
                       room + 6 * width, weights};
        p->tested[0] = 2; /* like no row */
    }
    Solved own = {room, room + width, room + 2 * width};
    uint8_t *flags = (uint8_t *)(room + 3 * width);
    for (int64_t r = 0; r < rows; r++) {
        if (which && (!r || which[r] != which[r - 1])) {
            unpack(n, width, packed, which[r], sigma);
            invert(n, width, memcpy(precision, sigma, 8 * width * width));
            patterns[0].tested[0] = patterns[1].tested[0] = 2;
        }
        int64_t untested = n;
        for (int64_t j = 0; j < n; j++) untested -= flags[j] = tested[j * rows + r];
        Pattern *p = memcmp(flags, usual->tested, n) ? patterns + (usual == patterns) : usual;
        int known = !memcmp(flags, p->tested, n);
        if (known) usual = p;
        else {
            memcpy(p->tested, flags, n);
            p->direct = sigma && 3 * untested > n, p->k = 0;
            for (int64_t j = 0; sigma && j < n; j++) p->at[p->k] = j, p->k += flags[j] == p->direct;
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

/* How many rows from `start` are few enough to stay in the cache, and have one matrix. If that is
 * their own, it is put into `sigma`; as 1 over each entry, if `inverted`. */
INLINE int64_t some_rows(int64_t rows, int64_t n, int64_t start, const float *packed,
                         const int64_t *which, int inverted, double *sigma) {
    int64_t size = 1, most = fmin(rows - start, ROWS_AT_ONCE);
    if (!which) return most;
    while (size < most && which[start + size] == which[start]) size++;
    if (start && which[start - 1] == which[start]) return size;
    unpack(n, n, packed, which[start], sigma);
    for (int64_t i = 0; inverted && i < n * n; i++) sigma[i] = 1 / (sigma[i] + 0.0);
    return size;
}

#define FOR_EACH_TISSUE_OF_SOME_ROWS(matrix, inverted)                                          \
    for (int64_t start = 0, size; start < rows; start += size)                                  \
        for (int64_t j = (size = some_rows(rows, n, start, packed, which, inverted, matrix), 0); \
             j < n; j++)

/* Every comparison from here on passes over a NaN. */
WIDE int64_t largest_of_others(int64_t rows, int64_t n, double *sigma, const float *packed,
                               const int64_t *which, const double *scale, const double *z,
                               double *largest) {
    FOR_EACH_TISSUE_OF_SOME_ROWS(sigma, 0) {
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

WIDE int64_t clear_signal(int64_t rows, int64_t n, double *sigma, const float *packed,
                          const int64_t *which, const double *scale, const double *z,
                          int64_t noise, int64_t most, double *nets, double *totals) {
    FOR_EACH_TISSUE_OF_SOME_ROWS(sigma, 0) {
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

/* The largest |value|, or a little more. */
INLINE double largest_size(const double *values, int64_t n) {
    float most = 0; /* sizes are in the order of their bits, and integers can be vectorised */
    int32_t highest = 0;
    for (int64_t i = 0; i < n; i++) {
        float size = fabs(values[i]) > 0 ? fabs(values[i]) : 0;
        int32_t bits;
        memcpy(&bits, &size, 4);
        highest = bits > highest ? bits : highest;
    }
    return *(float *)memcpy(&most, &highest, 4) * 1.0001;
}

/* `inverse` is 1 over each entry of Sigma. `peaks` has room for a value for each tissue. */
WIDE int64_t room_to_move(int64_t rows, int64_t n, double *inverse, const float *packed,
                          const int64_t *which, const double *scale, const double *limit,
                          const double *z, double *peaks, double *lower, double *upper) {
    double least = 0, most = 0, stretch = 0;
    FOR_EACH_TISSUE_OF_SOME_ROWS(inverse, 1) {
        const double *c = limit + start, *own = z + j * rows + start;
        if (!j) {
            for (int64_t k = 0; k < n; k++) peaks[k] = largest_size(own + k * rows, size);
            least = most = largest_size(c, size);
            stretch = 1.01 * largest_size(scale + start, size);
            for (int64_t r = 0; r < size; r++) least = c[r] < least ? c[r] : least;
        }
        double fall[ROWS_AT_ONCE], rise[ROWS_AT_ONCE];
        for (int64_t r = 0; r < size; r++) fall[r] = rise[r] = INFINITY;
        for (int64_t k = 0; k < n; k++) {
            double times = fabs(inverse[j * n + k]), sign = inverse[j * n + k] < 0 ? -1 : 1;
            /* Mostly z_j meets the limit long before z_k could. */
            if (k == j || (least - peaks[k]) * times > (most + peaks[j]) * stretch) continue;
            for (int64_t r = 0; r < size; r++) {
                double other = sign * z[k * rows + start + r];
                double below = (c[r] + other) * times, above = (c[r] - other) * times;
                fall[r] = below < fall[r] ? below : fall[r];
                rise[r] = above < rise[r] ? above : rise[r];
            }
        }
        for (int64_t r = 0; r < size; r++) {
            double slower = 1 / scale[start + r];
            double low = own[r] - fall[r] * slower, high = own[r] + rise[r] * slower;
            lower[j * rows + start + r] = low > -c[r] ? low : -c[r];
            upper[j * rows + start + r] = high < c[r] ? high : c[r];
        }
    }
    return 0;
}
