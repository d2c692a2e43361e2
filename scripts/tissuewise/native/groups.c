/* Hashing text, and numbering distinct values. See groups.py. */

#include "words.h"

#define GOLDEN 0x9e3779b97f4a7c15u
#define FEWEST_BITS 10

/* The finaliser of SplitMix64. */
INLINE uint64_t mix(uint64_t x) {
    x += GOLDEN;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9u;
    x = (x ^ x >> 27) * 0x94d049bb133111ebu;
    return x ^ x >> 31;
}

int64_t hash_text(int64_t n, const int32_t *offsets, const uint8_t *text, uint64_t *hashes) {
    const uint8_t *limit = text + offsets[n];
    for (int64_t i = 0; i < n; i++) {
        int64_t length = offsets[i + 1] - offsets[i], done = 0;
        uint64_t hash = 0;
        do hash = mix(hash ^ part_at(text + offsets[i] + done, length - done, limit));
        while ((done += 8) < length);
        hashes[i] = hash;
    }
    return 0;
}

/* A hash table of codes, in which -1 marks an empty slot. It is kept under a quarter full. */
typedef struct {
    int32_t *slots;
    uint64_t *keys; /* by code */
    int64_t *first; /* each code's first row */
    int64_t found, bits;
} Table;

INLINE uint64_t home(const Table *t, uint64_t key) {
    return (key ^ key >> 29) * GOLDEN >> (64 - t->bits);
}

INLINE uint64_t next(const Table *t, uint64_t at) { return (at + 1) & (((uint64_t)1 << t->bits) - 1); }

static void fill_slots(Table t) {
    memset(t.slots, -1, sizeof(int32_t) << t.bits);
    for (int32_t code = 0; code < t.found; code++) {
        uint64_t at = home(&t, t.keys[code]);
        while (t.slots[at] >= 0) at = next(&t, at);
        t.slots[at] = code;
    }
}

INLINE int64_t add(Table *t, uint64_t at, uint64_t key, int64_t row) {
    t->keys[t->found] = key;
    t->first[t->found] = row;
    t->slots[at] = (int32_t)t->found++;
    if (4 * t->found > (int64_t)1 << t->bits) {
        t->bits += 2;
        fill_slots(*t);
    }
    return t->found - 1;
}

WIDE int64_t distinct_integers(int64_t n, const uint64_t *values, int32_t *slots, uint64_t *keys,
                               int64_t *codes, int64_t *first) {
    Table t = {slots, keys, first, 0, FEWEST_BITS};
    fill_slots(t);
    for (int64_t i = 0; i < n; i++) {
        uint64_t key = values[i], at = home(&t, key);
        while (slots[at] >= 0 && keys[slots[at]] != key) at = next(&t, at);
        codes[i] = slots[at] >= 0 ? slots[at] : add(&t, at, key, i);
    }
    return t.found;
}

/* A string of up to seven bytes is its own key, with its length in the top byte. A longer one has
   a hash, with the top bit set, and must still be compared. */
INLINE uint64_t key_of(const uint8_t *at, int64_t length, const uint8_t *limit) {
    if (length < 8) return part_at(at, length, limit) | (uint64_t)length << 56;
    uint64_t hash = length;
    for (int64_t done = 0; done < length - 8; done += 8) {
        hash = (hash ^ whole_word(at + done)) * GOLDEN;
        hash ^= hash >> 32;
    }
    return ((hash ^ whole_word(at + length - 8)) * GOLDEN) >> 1 | (uint64_t)1 << 63;
}

INLINE int same_text(const uint8_t *text, const int32_t *a, const int32_t *b) {
    int64_t length = a[1] - a[0];
    if (length != b[1] - b[0]) return 0;
    uint64_t differences = whole_word(text + a[1] - 8) ^ whole_word(text + b[1] - 8);
    for (int64_t done = 0; done < length - 8 && !differences; done += 8)
        differences = whole_word(text + a[0] + done) ^ whole_word(text + b[0] + done);
    return !differences;
}

INLINE int all_alike(int64_t n, const int32_t *offsets, const uint8_t *text) {
    int32_t length = offsets[1], differences = 0;
    if (offsets[n] != n * length || memcmp(text, text + length, offsets[n] - length)) return 0;
    for (int64_t i = 0; i < n; i++) differences |= (offsets[i + 1] - offsets[i]) ^ length;
    return !differences;
}

WIDE int64_t distinct_texts(int64_t n, const int32_t *offsets, const uint8_t *text, int32_t *slots,
                            uint64_t *keys, int64_t *codes, int64_t *first) {
    if (n && all_alike(n, offsets, text)) {
        memset(codes, 0, n * sizeof *codes);
        *first = 0;
        return 1;
    }
    Table t = {slots, keys, first, 0, FEWEST_BITS};
    fill_slots(t);
    for (int64_t i = 0, repeats = 0; i < n; i++) {
        int64_t length = offsets[i + 1] - offsets[i], code;
        if (repeats > 8 && length >= 8 && same_text(text, offsets + i, offsets + i - 1)) {
            codes[i] = codes[i - 1];
            continue;
        }
        uint64_t key = key_of(text + offsets[i], length, text + offsets[n]), at = home(&t, key);
        for (; (code = slots[at]) >= 0; at = next(&t, at))
            if (keys[code] == key &&
                (length < 8 || same_text(text, offsets + i, offsets + first[code])))
                break;
        codes[i] = code >= 0 ? code : add(&t, at, key, i);
        if (length >= 8) repeats = (repeats + 1) * (i && code == codes[i - 1]);
    }
    return t.found;
}

WIDE int64_t mix_all(int64_t n, uint64_t *values) {
    for (int64_t i = 0; i < n; i++) values[i] = mix(values[i]);
    return 0;
}
