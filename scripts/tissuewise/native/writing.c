/* Numbers as text, and fields as lines. See writing.py. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "words.h"

static const double POWERS[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}; /* all exact */

/* A size is about the result over 10 to the power `shift`. */
static uint64_t leading_digits(double size, int digits, int *shift) {
    *shift = digits - 1 - (int)floor(log10(size));
    if (abs(*shift) <= 22)
        return llrint(*shift < 0 ? size / POWERS[-*shift] : size * POWERS[*shift]);
    char text[48], *at = text;
    uint64_t whole = 0;
    snprintf(text, sizeof text, "%.*e", digits - 1, size);
    for (; *at != 'e'; at++) /* the point depends on the locale */
        if (*at >= '0' && *at <= '9') whole = 10 * whole + (*at - '0');
    *shift = digits - 1 - atoi(at + 1);
    return whole;
}

/* At least `fewest` digits, with a point before the last `decimals`. */
static uint8_t *put_digits(uint8_t *out, uint64_t whole, int fewest, int decimals) {
    int n = fewest;
    while (n < 20 && whole >= TENS[n]) n++;
    uint8_t *end = out + n + (decimals > 0), *at = end;
    for (int i = 1; i <= n; i++, whole /= 10) {
        *--at = '0' + whole % 10;
        if (i == decimals) *--at = '.';
    }
    return end;
}

static uint8_t *put_exponent(uint8_t *out, double power, int fewest) {
    *out++ = 'e';
    *out++ = power < 0 ? '-' : '+';
    if (fabs(power) < 1e18) return put_digits(out, (uint64_t)fabs(power), fewest, 0);
    return out + sprintf((char *)out, "%.0f", fabs(power));
}

static uint8_t *put_number(uint8_t *out, double value, int digits) {
    if (isnan(value)) return (uint8_t *)memcpy(out, "NA", 2) + 2;
    if (value < 0) *out++ = '-';
    if (isinf(value)) return (uint8_t *)memcpy(out, "inf", 3) + 3;
    if (value == 0) return put_digits(out, 0, 1, 0);
    int shift, n = 1;
    uint64_t whole = leading_digits(fabs(value), digits, &shift);
    for (; whole % 10 == 0; whole /= 10) shift--;
    while (whole >= TENS[n]) n++;
    int power = n - 1 - shift;
    if (power < -6 || power >= 10) return put_exponent(put_digits(out, whole, n, n - 1), power, 1);
    if (shift < 0) return put_digits(out, whole * TENS[-shift], 1, 0);
    return put_digits(out, whole, shift + 1, shift);
}

int64_t write_numbers(int64_t n, const double *values, int64_t digits, const double *powers,
                      int32_t *offsets, uint8_t *content) {
    uint8_t *out = content;
    for (int64_t i = offsets[0] = 0; i < n; offsets[++i] = (int32_t)(out - content)) {
        out = put_number(out, values[i], (int)digits);
        if (powers && powers[i] && isfinite(powers[i])) out = put_exponent(out, powers[i], 2);
    }
    return 0;
}

int64_t write_lines(int64_t n, int64_t width, const int32_t *const *starts,
                    const uint8_t *const *texts, int32_t *offsets, uint8_t *content) {
    uint8_t *out = content;
    for (int64_t i = offsets[0] = 0; i < n; offsets[++i] = (int32_t)(out - content))
        for (int64_t c = 0; c < width; c++) {
            const int32_t *at = starts[c];
            out = copy(out, texts[c] + at[i], at[i + 1] - at[i], texts[c] + at[n]);
            *out++ = c + 1 < width ? '\t' : '\n';
        }
    return 0;
}
