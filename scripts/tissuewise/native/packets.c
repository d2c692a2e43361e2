/* Columns of numbers in as few bits as their values need. See packets.py. */

#include "words.h"

#define GROUP 128
#define BY_STEPS 0x80 /* set in a group's first byte, whose other bits are its width */

#define FOR_INTEGERS_OF(size, column, statement)         \
    switch (size) {                                      \
    case 2: { uint16_t *v = column; statement; } break;  \
    case 4: { uint32_t *v = column; statement; } break;  \
    default: { uint64_t *v = column; statement; }        \
    }

/* Over 56 bits, a value could span more bytes than one load reads. */
INLINE int width_of(uint64_t most) {
    int width = most ? 64 - __builtin_clzll(most) : 0;
    return width > 56 ? 64 : width;
}

INLINE uint8_t *put_bits(uint64_t *values, int n, int width, uint8_t *out) {
    if (width == 64) return (uint8_t *)memcpy(out, values, 8 * n) + 8 * n;
    for (; 2 * width <= 56 && n % 2 == 0; n /= 2, width *= 2) /* the same bits, in fewer steps */
        for (int i = 0; i < n / 2; i++) values[i] = values[2 * i] | values[2 * i + 1] << width;
    uint64_t waiting = 0, bits = 0;
    for (int i = 0; i < n; i++) {
        waiting |= values[i] << bits;
        memcpy(out, &waiting, 8);
        bits += width;
        out += bits / 8;
        waiting >>= bits & 56;
        bits %= 8;
    }
    return out + (bits > 0);
}

/* A group is its width, a base, and its values' distances from the least or from the one before. */
INLINE uint8_t *pack_group(const uint64_t *values, int n, int64_t size, uint8_t *out) {
    uint64_t steps[GROUP], least = values[0], most = values[0], step_bits = 0;
    steps[0] = 0;
    for (int i = 1; i < n; i++) {
        uint64_t step = values[i] - values[i - 1];
        step_bits |= steps[i] = step << 1 ^ -(step >> 63); /* the sign goes in the lowest bit */
        least = values[i] < least ? values[i] : least;
        most = values[i] > most ? values[i] : most;
    }
    int by_steps = width_of(step_bits) < width_of(most - least);
    int width = width_of(by_steps ? step_bits : most - least);
    *out++ = (uint8_t)(width | (by_steps ? BY_STEPS : 0));
    memcpy(out, by_steps ? values : &least, 8);
    out += size;
    if (!width) return out;
    for (int i = 0; !by_steps && i < n; i++) steps[i] = values[i] - least;
    return put_bits(steps, n, width, out);
}

INLINE const uint8_t *unpack_group(const uint8_t *in, int64_t n, int64_t size, void *column) {
    uint64_t by_steps = *in & BY_STEPS, width = *in & ~BY_STEPS;
    uint64_t base = part_at(in + 1, size, in + 9);
    uint64_t mask = width == 64 ? UINT64_MAX : ((uint64_t)1 << width) - 1, word;
    in += 1 + size;
#define FILL(value) FOR_INTEGERS_OF(size, column, for (int64_t i = 0; i < n; i++) v[i] = (value))
#define WORD (whole_word(in + i * width / 8) >> i * width % 8 & mask)
    if (!width) FILL(base)
    else if (by_steps) FILL((word = WORD, base += word >> 1 ^ -(word & 1)))
    else FILL(base + WORD)
    return in + (n * width + 7) / 8;
}

/* `next` has the place in `order` of each bucket's next row. Without `order`, this counts. */
int64_t order_by_bucket(int64_t n, const uint16_t *buckets, int64_t *next, int32_t *order) {
    for (int64_t i = 0; i < n;) {
        int64_t bucket = buckets[i], at = next[bucket];
        for (; i < n && buckets[i] == bucket; i++, at++)
            if (order) order[at] = (int32_t)i;
        next[bucket] = at;
    }
    return 0;
}

WIDE int64_t pack(int64_t n_packets, const int64_t *counts, int64_t n_columns, void *const *columns,
                  const int64_t *sizes, const int32_t *order, int64_t *offsets, uint8_t *content) {
    uint8_t *out = content;
    uint64_t values[GROUP];
    for (int64_t packet = 0; packet < n_packets; packet++) {
        offsets[packet] = out - content;
        for (int64_t left = counts[packet], n; left > 0; left -= n, order += n) {
            n = left < GROUP ? left : GROUP;
            int64_t first = order[0], in_a_row = order[n - 1] - first == n - 1;
            for (int64_t c = 0; c < n_columns; c++) {
                FOR_INTEGERS_OF(sizes[c], columns[c], {
                    for (int i = 0; in_a_row && i < n; i++) values[i] = v[first + i];
                    for (int i = 0; !in_a_row && i < n; i++) values[i] = v[order[i]];
                });
                out = pack_group(values, (int)n, sizes[c], out);
            }
        }
    }
    memset(out, 0, 8); /* so that the last value can be loaded like any other */
    return offsets[n_packets] = out + 8 - content;
}

WIDE int64_t unpack(int64_t n_packets, const int64_t *counts, int64_t n_columns,
                    void *const *columns, const int64_t *sizes, const int64_t *offsets,
                    const uint8_t *content) {
    for (int64_t packet = 0, row = 0; packet < n_packets; packet++) {
        const uint8_t *in = content + offsets[packet];
        for (int64_t left = counts[packet], n; left > 0; left -= n, row += n) {
            n = left < GROUP ? left : GROUP;
            for (int64_t c = 0; c < n_columns; c++)
                in = unpack_group(in, n, sizes[c], (uint8_t *)columns[c] + row * sizes[c]);
        }
    }
    return 0;
}
