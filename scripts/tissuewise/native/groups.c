/* Hashing columns, and numbering their distinct rows. See groups.py. */

#include "words.h"

/* The finaliser of SplitMix64, as `mix` in keys/hashing.py. */
INLINE uint64_t mix(uint64_t x) {
    x += 0x9e3779b97f4a7c15u;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9u;
    x = (x ^ x >> 27) * 0x94d049bb133111ebu;
    return x ^ x >> 31;
}

#define FOR_INTEGERS_OF(size, statement)                      \
    switch (size) {                                           \
    case 1: { const uint8_t *v = values; statement; } break;  \
    case 2: { const uint16_t *v = values; statement; } break; \
    case 4: { const uint32_t *v = values; statement; } break; \
    default: { const uint64_t *v = values; statement; }       \
    }

int64_t hash_integers(int64_t n, const void *values, int64_t size, uint64_t *hashes) {
    FOR_INTEGERS_OF(size, for (int64_t i = 0; i < n; i++) hashes[i] = mix(hashes[i] ^ v[i]));
    return 0;
}

int64_t hash_text(int64_t n, const int32_t *offsets, const uint8_t *text, int64_t salt,
                  uint64_t *hashes) {
    const uint8_t *limit = text + offsets[n];
    for (int64_t i = 0; i < n; i++) {
        int64_t length = offsets[i + 1] - offsets[i], done = 0;
        uint64_t hash = hashes[i] + (uint64_t)length * (uint64_t)salt;
        do hash = mix(hash ^ part_at(text + offsets[i] + done, length - done, limit));
        while ((done += 8) < length);
        hashes[i] = hash;
    }
    return 0;
}

/* The slot that holds a hash's code, or else the empty one (-1) where it belongs. */
INLINE int32_t *slot_of(uint64_t hash, int32_t *slots, uint64_t mask, const uint64_t *seen) {
    uint64_t at = hash & mask;
    while (slots[at] >= 0 && seen[slots[at]] != hash) at = (at + 1) & mask;
    return slots + at;
}

/* Returns the number of distinct hashes, which it moves to the front of `hashes`.
   `slots` has room for 1024 + 16 n, but only as much is used as stays a quarter full. */
int64_t number_hashes(int64_t n, uint64_t *hashes, int32_t *slots, int64_t *codes, int64_t *first) {
    int64_t found = 0, size = 1024;
    memset(slots, -1, 4 * size);
    for (int64_t i = 0; i < n; i++) {
        int32_t *slot = slot_of(hashes[i], slots, size - 1, hashes);
        codes[i] = *slot;
        if (*slot >= 0) continue;
        hashes[found] = hashes[i];
        first[found] = i;
        codes[i] = *slot = (int32_t)found++;
        if (4 * found > size) {
            memset(slots, -1, 4 * (size *= 4));
            for (int32_t code = 0; code < found; code++)
                *slot_of(hashes[code], slots, size - 1, hashes) = code;
        }
    }
    return found;
}

/* Whether any row differs from the first row with its code. */
int64_t integers_differ(int64_t n, const void *values, int64_t size, const int64_t *codes,
                        const int64_t *first) {
    uint64_t bits = 0;
    FOR_INTEGERS_OF(size, for (int64_t i = 0; i < n; i++) bits |= v[i] ^ v[first[codes[i]]]);
    return bits != 0;
}

int64_t texts_differ(int64_t n, const int32_t *offsets, const uint8_t *text, const int64_t *codes,
                     const int64_t *first) {
    const uint8_t *limit = text + offsets[n];
    uint64_t bits = 0;
    for (int64_t i = 0; i < n; i++) {
        const int32_t *other = offsets + first[codes[i]];
        int64_t length = offsets[i + 1] - offsets[i];
        if (length != other[1] - other[0]) return 1;
        for (int64_t done = 0; done < length; done += 8)
            bits |= part_at(text + offsets[i] + done, length - done, limit) ^
                    part_at(text + other[0] + done, length - done, limit);
    }
    return bits != 0;
}
