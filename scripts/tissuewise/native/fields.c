/* The fields of a chunk of lines. See fields.py. */

#include "decimals.h"

/* Field k lies between ends[k] and ends[k + 1]. The same members as `_Table` in fields.py. */
typedef struct {
    const uint8_t *text;
    int32_t *ends;
    int64_t size, width, rows, delimiter, padded, quoted;
} Table;

typedef struct {
    const uint8_t *start, *stop;
} Field;

/* A bit for each of 64 bytes that equals `wanted`. */
INLINE uint64_t places_of(const uint8_t *block, uint8_t wanted) {
    uint64_t bits = 0;
#ifdef __SSE2__
    for (int i = 0; i < 64; i += 16) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)(block + i));
        bits |= (uint64_t)_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(wanted))) << i;
    }
#else
    for (int i = 0; i < 64; i += 8) {
        uint64_t word = whole_word(block + i) ^ EACH_BYTE(wanted);
        uint64_t equal = ~(((word & EACH_BYTE(0x7f)) + EACH_BYTE(0x7f)) | word) & EACH_BYTE(0x80);
        bits |= (equal >> 7) * 0x0102040810204080u >> 56 << i;
    }
#endif
    return bits;
}

INLINE int is_padding(uint8_t byte) { return byte == ' ' || byte == '\t' || byte == '\r'; }

/* Fill `ends`, and return the number of lines, or -1 unless each has `width` fields. */
WIDE int64_t find_fields(const Table *table) {
    const Table t = *table;
    int32_t *end = t.ends;
    int64_t lines = 0;
    uint64_t after_blank = 1, in_quotes = 0;
    *end++ = -1;
    for (int64_t at = 0; at < t.size; at += 64) {
        uint8_t last[64];
        const uint8_t *block = t.text + at;
        if (t.size - at < 64) block = memcpy(memset(last, 0, 64), block, t.size - at);
        uint64_t newlines = places_of(block, '\n');
        uint64_t marks = newlines | places_of(block, (uint8_t)t.delimiter);
        if (t.padded) { /* only the first of a run of blanks ends a field */
            uint64_t blanks = marks | places_of(block, '\t') | places_of(block, '\r');
            marks = blanks & ~(blanks << 1 | after_blank);
            after_blank = blanks >> 63;
        }
        if (t.quoted) { /* a running parity of the quotes */
            uint64_t inside = places_of(block, '"') ^ in_quotes;
            for (int shift = 1; shift < 64; shift *= 2) inside ^= inside << shift;
            marks &= ~inside;
            in_quotes = inside >> 63;
        }
        lines += __builtin_popcountll(newlines);
        int32_t *next = end;
        end += __builtin_popcountll(marks);
        do /* six at a time, even past the last, since a branch on each would be mispredicted */
            for (int i = 0; i < 6; i++, marks &= marks - 1)
                *next++ = (int32_t)at + __builtin_ctzll(marks | (uint64_t)1 << 63);
        while (next < end);
    }
    if (end - t.ends - 1 != lines * t.width) return -1;
    for (int64_t row = 1; row <= lines; row++) {
        const uint8_t *next = t.text + t.ends[row * t.width];
        while (t.padded && is_padding(*next)) next++;
        if (*next != '\n') return -1;
    }
    return lines;
}

INLINE Field field_at(const Table *t, int64_t row, int64_t column) {
    const int32_t *end = t->ends + row * t->width + column;
    Field f = {t->text + (end[0] + 1), t->text + end[1]};
    if (__builtin_expect(!(t->padded | t->quoted | (column == t->width - 1)), 1)) return f;
    while (t->padded && (is_padding(*f.start) || *f.start == '\n')) f.start++;
    if (column == t->width - 1 && f.stop > f.start && f.stop[-1] == '\r') f.stop--;
    if (t->quoted && f.stop - f.start >= 2 && *f.start == '"' && f.stop[-1] == '"')
        f.start++, f.stop--;
    return f;
}

/* Copy a column, in Arrow's layout of strings. Returns the bytes written. */
WIDE int64_t text_column(const Table *table, int64_t column, int32_t *offsets, uint8_t *content) {
    const Table t = *table;
    uint8_t *out = content;
    offsets[0] = 0;
    for (int64_t row = 0; row < t.rows; row++) {
        Field f = field_at(&t, row, column);
        out = copy(out, f.start, f.stop - f.start, t.text + t.size);
        offsets[row + 1] = (int32_t)(out - content);
    }
    return out - content;
}

/* Convert a column. Returns how many of its values are infinite, and so UNREAD. */
WIDE int64_t number_column(const Table *table, int64_t column, int64_t point,
                           const uint64_t *powers, double *values) {
    const Table t = *table;
    int64_t unread = 0;
    for (int64_t row = 0; row < t.rows; row++) {
        Field f = field_at(&t, row, column);
        if (f.stop - t.text >= 24 && read_simple(f.start, f.stop, point, powers, values + row))
            continue;
        values[row] = read_number(f.start, f.stop, t.text + t.size, point, powers);
        unread += isinf(values[row]) != 0;
    }
    return unread;
}
