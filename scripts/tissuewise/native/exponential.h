/* exp and log in forms that the compiler can vectorise. Each is good to a few units in the last
 * place. NumPy's own are as quick only with AVX-512, and their bits then differ. */

#pragma once

#include <math.h>
#include <string.h>

#include "wide.h"

#define LN2_HIGH 0x1.62e42fee00000p-1 /* few enough bits that k times it is exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define ROUNDER 0x1.8p52 /* adding it leaves the nearest whole number in the low bits */

typedef union {
    double value;
    uint64_t bits;
} Number;

/* exp(x) is `power` times 1 + `rest`, where `power` is 2^k. For x <= 0; under -700 it is 0. */
typedef struct {
    double power, rest;
} Exponential;

INLINE Exponential split_exponential(double x) {
    int underflows = x < -700;
    x = underflows ? 0 : x;
    Number shifted = {x * 1.4426950408889634 + ROUNDER}, power = {.bits = (shifted.bits + 1023) << 52};
    double k = shifted.value - ROUNDER, r = x - k * LN2_HIGH - k * LN2_LOW;
    double odd = 1 / 6227020800.0, even = 1 / 479001600.0, factorial = 479001600.0;
    for (int i = 11; i > 1; i -= 2) { /* Taylor's series to r^13, as two chains that run together */
        odd = odd * (r * r) + 1 / (factorial /= i + 1);
        even = even * (r * r) + 1 / (factorial /= i);
    }
    return (Exponential){underflows ? 0 : power.value, r + r * r * (even + r * odd)};
}

INLINE double exponential(double x) {
    Exponential e = split_exponential(x);
    return e.power + e.power * e.rest;
}

/* log(y) for y from 0 to 2. `less_one` is y - 1, from a caller that knows it better near 1. */
INLINE double logarithm(double y, double less_one) {
    Number m = {y * 0x1p64}; /* y = m 2^k, with m within a factor of root 2 from 1 */
    uint64_t exponent = (m.bits + (0x3ff0000000000000 - 0x3fe6a09e667f3bcd)) >> 52;
    m.bits -= (exponent - 1023) << 52;
    double k = (Number){.bits = (Number){ROUNDER}.bits + exponent}.value - (ROUNDER + 1023 + 64);
    double f = k == 0 ? less_one : m.value - 1, s = f / (2 + f), square = s * s;
    double low = 2.0 / 19, high = 2.0 / 21; /* 2 atanh(s), in two chains likewise */
    for (int i = 15; i > 1; i -= 4) {
        low = low * (square * square) + 2.0 / i;
        high = high * (square * square) + 2.0 / (i + 2);
    }
    double log_m = f - s * (f - square * (low + square * high));
    return y > 0 ? k * LN2_HIGH + (k * LN2_LOW + log_m) : y == 0 ? -INFINITY : NAN;
}
