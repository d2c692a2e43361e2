/* Taking the number out of an ID, and putting it back. See ids.py. */

#include "words.h"

/* Find the first run of digits that is a number from 1000 to 2^32 - 1 with no leading zero. */
INLINE uint64_t first_number(const uint8_t *at, const uint8_t *stop, const uint8_t *limit,
                             const uint8_t **start, const uint8_t **end) {
    for (; at < stop; at++) {
        if ((uint8_t)(*at - '0') > 9) continue;
        uint64_t number = 0;
        *start = at;
        *end = at = read_digits(at, stop, limit, &number);
        if (**start != '0' && at - *start <= 10 && number >= 1000 && number <= UINT32_MAX)
            return number;
    }
    return 0;
}

WIDE int64_t cut_numbers(int64_t n, const int32_t *offsets, const uint8_t *text, int64_t hole,
                         int32_t *new_offsets, uint8_t *new_text, uint32_t *numbers) {
    const uint8_t *limit = text + offsets[n];
    int any_plus = memchr(text, '+', offsets[n]) != NULL;
    uint8_t *out = new_text;
    uint64_t prefix = 0; /* what came before the last number, which need not be searched again */
    int64_t known = 0;
    new_offsets[0] = 0;
    for (int64_t i = 0; i < n; i++) {
        const uint8_t *at = text + offsets[i], *stop = text + offsets[i + 1], *start = at, *end = at;
        int has_plus = any_plus && memchr(at, '+', stop - at);
        if (known > stop - at || part_at(at, known, limit) != prefix) prefix = known = 0;
        numbers[i] = has_plus ? 0 : (uint32_t)first_number(at + known, stop, limit, &start, &end);
        if (numbers[i] && start - at != known && start - at <= 8)
            prefix = part_at(at, known = start - at, limit);
        if (numbers[i]) {
            out = copy(out, at, start - at, limit);
            *out++ = (uint8_t)hole;
            at = end;
        }
        out = copy(out, at, stop - at, limit);
        new_offsets[i + 1] = (int32_t)(out - new_text);
    }
    return 0;
}

int64_t fill_numbers(int64_t n, const int32_t *offsets, const uint8_t *text, int64_t hole,
                     const uint64_t *numbers, int32_t *new_offsets, uint8_t *new_text) {
    uint8_t *out = new_text;
    new_offsets[0] = 0;
    for (int64_t i = 0; i < n; i++) {
        int filled = 0;
        for (const uint8_t *at = text + offsets[i]; at < text + offsets[i + 1]; at++) {
            if (*at != hole || filled++) {
                *out++ = *at;
                continue;
            }
            uint8_t digits[20], *first = digits + 20;
            uint64_t rest = numbers[i];
            do *--first = '0' + rest % 10;
            while (rest /= 10);
            while (first < digits + 20) *out++ = *first++;
        }
        new_offsets[i + 1] = (int32_t)(out - new_text);
    }
    return 0;
}
