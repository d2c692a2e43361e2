/* Reading text eight bytes at a time. Nothing here reads at or past `limit`. */

#include <string.h>

#include "wide.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "These loops need a little-endian processor."
#endif

#define EACH_BYTE(byte) (0x0101010101010101u * (byte))

static const uint64_t TENS[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,
                                1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19};

INLINE uint64_t whole_word(const uint8_t *at) {
    uint64_t word;
    memcpy(&word, at, 8);
    return word;
}

/* Zeros stand for the bytes from `limit` on. */
INLINE uint64_t word_at(const uint8_t *at, const uint8_t *limit) {
    if (__builtin_expect(limit - at >= 8, 1)) return whole_word(at);
    uint64_t word = 0;
    for (int i = 0; at + i < limit; i++) word |= (uint64_t)at[i] << 8 * i;
    return word;
}

/* The next eight bytes, or the next `length` if that is fewer. */
INLINE uint64_t part_at(const uint8_t *at, int64_t length, const uint8_t *limit) {
    uint64_t mask = length >= 8 ? UINT64_MAX : ((uint64_t)1 << 8 * length) - 1;
    return word_at(at, limit) & mask;
}

/* May write up to 32 bytes, whatever the length: a copy of fixed size needs no branch on it. */
INLINE uint8_t *copy(uint8_t *out, const uint8_t *from, int64_t length, const uint8_t *limit) {
    if (length <= 32 && limit - from >= 32)
        memcpy(out, from, 32);
    else
        memcpy(out, from, length);
    return out + length;
}

/* The top bit of each byte that was not a digit before '0' was taken from it. */
INLINE uint64_t not_digits(uint64_t word) {
    return (word | (word + EACH_BYTE(0x80 - 10))) & EACH_BYTE(0x80);
}

/* The number that eight bytes of 0 to 9 spell. */
INLINE uint64_t eight_digits(uint64_t word) {
    word = word * (10 << 8 | 1) >> 8 & 0x00ff00ff00ff00ffu;    /* pairs of digits */
    word = word * (100 << 16 | 1) >> 16 & 0x0000ffff0000ffffu; /* fours */
    return word * (10000ull << 32 | 1) >> 32;
}

/* Append the digits from `at` to `value`, and return where they end: at `stop` at the latest. */
INLINE const uint8_t *read_digits(const uint8_t *at, const uint8_t *stop, const uint8_t *limit,
                                  uint64_t *value) {
    for (;;) {
        uint64_t word = word_at(at, limit) ^ EACH_BYTE('0');
        int64_t count = not_digits(word) ? __builtin_ctzll(not_digits(word)) >> 3 : 8;
        if (count > stop - at) count = stop - at;
        if (count == 0) return at;
        *value = *value * TENS[count] + eight_digits(word << (64 - 8 * count));
        at += count;
        if (count < 8) return at;
    }
}
