/* The double that is nearest to a decimal number, by the method of Eisel and Lemire. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "words.h"

#define MOST_POWER 280 /* `powers` has the leading 64 bits of 1e-280 to 1e280 */
#define MOST_DIGITS 19
#define UNREAD INFINITY /* marks a field that is left to Python */

static double by_c_library(uint64_t digits, int64_t power) {
    char text[48]; /* without a decimal point, which would depend on the locale */
    snprintf(text, sizeof text, "%llue%lld", (unsigned long long)digits, (long long)power);
    return strtod(text, NULL);
}

/* digits times 10 to the power. */
INLINE double nearest_double(uint64_t digits, int64_t power, const uint64_t *powers) {
    if (digits == 0) return 0;
    if (power < -MOST_POWER || power > MOST_POWER) return by_c_library(digits, power);
    int zeros = __builtin_clzll(digits);
    /* The true product is under 2 more than this. Its leading 53 bits are the mantissa. */
    uint64_t product = (unsigned __int128)(digits << zeros) * powers[power + MOST_POWER] >> 64;
    int spare = 10 + (int)(product >> 63);
    uint64_t half = (uint64_t)1 << (spare - 1), rest = product & (2 * half - 1);
    if (half - rest <= 2) return by_c_library(digits, power); /* too near a tie to tell */
    int64_t log2_of_power = 217706 * power >> 16;
    uint64_t exponent = 1075 + log2_of_power + spare - zeros;
    uint64_t bits = (exponent << 52) + (product >> spare) + (rest > half);
    double value;
    memcpy(&value, &bits, 8);
    return value;
}

static int64_t leading_zeros(const uint8_t *at, const uint8_t *stop, uint8_t point) {
    int64_t zeros = 0;
    for (; at < stop && (*at == '0' || *at == point); at++) zeros += *at == '0';
    return zeros;
}

/* A plain number such as -1.5e-8; NaN for NA or an empty field; UNREAD for anything else. */
INLINE double read_number(const uint8_t *at, const uint8_t *stop, const uint8_t *limit,
                          uint8_t point, const uint64_t *powers) {
    if (at == stop) return NAN;
    static const double signs[] = {1, -1};
    double sign = signs[*at == '-'];
    const uint8_t *field = at, *first = at + (*at == '-');
    uint64_t digits = 0;
    if (stop - first > 1 && first[1] == point && (uint8_t)(*first - '0') <= 9)
        digits = *first - '0', at = first + 1; /* as most effects and p-values begin */
    else
        at = read_digits(first, stop, limit, &digits);
    int64_t count = at - first, power = 0;
    if (at < stop && *at == point) {
        const uint8_t *fraction = at + 1;
        at = read_digits(fraction, stop, limit, &digits);
        power = fraction - at;
        count -= power;
    }
    if (count == 0) return stop - field == 2 && !memcmp(field, "NA", 2) ? NAN : UNREAD;
    if (count > MOST_DIGITS && count - leading_zeros(first, at, point) > MOST_DIGITS) return UNREAD;
    if (at < stop) {
        if ((*at != 'e' && *at != 'E') || ++at == stop) return UNREAD;
        int negative = *at == '-';
        at += negative || *at == '+';
        uint64_t size = 0;
        if (at == stop || stop - at > 6 || read_digits(at, stop, limit, &size) < stop) return UNREAD;
        power += negative ? -(int64_t)size : (int64_t)size;
    }
    static const double tens[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                  1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    if (count <= 15 && (uint64_t)-power <= 15) /* both are exact, so this rounds only once */
        return sign * (double)(int64_t)digits / tens[-power];
    return sign * nearest_double(digits, power, powers);
}
