/* The double that is nearest to a decimal number, by the method of Eisel and Lemire. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "words.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define MOST_POWER 280 /* `powers` has the leading 64 bits of 1e-280 to 1e280 */
#define MOST_DIGITS 19
#define UNREAD INFINITY /* marks a field that is left to Python */

static const double SIGNS[] = {1, -1};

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

/* The number that 16 bytes spell, with 0 where the mask is. Sets `faults` if any is no digit. */
INLINE uint64_t sixteen_digits(const uint8_t *at, const uint8_t *mask, uint64_t *faults) {
#ifdef __SSE2__
    __m128i v = _mm_xor_si128(_mm_loadu_si128((const __m128i *)at), _mm_set1_epi8('0'));
    v = _mm_and_si128(v, _mm_loadu_si128((const __m128i *)mask));
    *faults = _mm_movemask_epi8(_mm_adds_epu8(v, _mm_set1_epi8(0x80 - 10)));
    v = _mm_srli_epi16(_mm_mullo_epi16(v, _mm_set1_epi16(10 << 8 | 1)), 8); /* pairs of digits */
    v = _mm_madd_epi16(v, _mm_set1_epi32(1 << 16 | 100));                   /* fours */
    v = _mm_madd_epi16(_mm_packs_epi32(v, v), _mm_set1_epi32(1 << 16 | 10000));
    uint64_t eights = _mm_cvtsi128_si64(v);
    return (uint32_t)eights * TENS[8] + (eights >> 32);
#else
    uint64_t first = (whole_word(at) ^ EACH_BYTE('0')) & whole_word(mask);
    uint64_t second = (whole_word(at + 8) ^ EACH_BYTE('0')) & whole_word(mask + 8);
    *faults = not_digits(first) | not_digits(second);
    return eight_digits(first) * TENS[8] + eight_digits(second);
#endif
}

/* Most fields are like 12345 or -0.678. Their end is known, so their digits are read backwards
   from it, in whole words. Needs 24 bytes before `stop`. Returns 0 for any other field. */
INLINE int read_simple(const uint8_t *at, const uint8_t *stop, uint8_t point,
                       const uint64_t *powers, double *value) {
    static const uint8_t last[48] = {[24 ... 47] = 0xff}; /* at + n, masks the last n of 24 bytes */
    double sign = SIGNS[*at == '-'];
    at += *at == '-';
    int has_point = stop - at > 2 && at[1] == point;
    uint64_t whole = has_point ? *at - '0' : 0, n = stop - at - 2 * has_point, faults;
    if (whole > 9 || n - 1 >= 24) return 0;
    uint64_t digits = sixteen_digits(stop - 16, last + n + 8, &faults);
    if (n <= 13) { /* all of these are exact, so this rounds only once */
        *value = sign * (int64_t)(whole * TENS[n] + digits) / (int64_t)TENS[has_point ? n : 0];
        return !faults;
    }
    uint64_t word = (whole_word(stop - 24) ^ EACH_BYTE('0')) & whole_word(last + n);
    uint64_t leading = eight_digits(word);
    if (faults || not_digits(word) || leading > 999 || (whole && n >= MOST_DIGITS)) return 0;
    digits += leading * TENS[16];
    digits += whole * TENS[n < MOST_DIGITS ? n : 0];
    *value = sign * nearest_double(digits, has_point ? -(int64_t)n : 0, powers);
    return 1;
}

/* A plain number such as -1.5e-8; NaN for NA or an empty field; UNREAD for anything else. */
static double read_number(const uint8_t *at, const uint8_t *stop, const uint8_t *limit,
                          uint8_t point, const uint64_t *powers) {
    if (at == stop) return NAN;
    double sign = SIGNS[*at == '-'];
    const uint8_t *field = at, *first = at + (*at == '-');
    uint64_t digits = 0;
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
    return sign * nearest_double(digits, power, powers);
}
