/* A function marked WIDE is compiled for several widths of vector, and each machine picks its own.
 * All give the same bits, as no sum is reordered and no multiplication fused with an addition. */

#pragma once

#include <stdint.h>

#if !defined(__SSE2__) || !defined(__GLIBC__) || defined(__clang__) || __GNUC__ < 7
#define WIDE
#elif __GNUC__ < 12
#define WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define WIDE __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#endif

#define INLINE static inline __attribute__((always_inline))
