/* Vectors of doubles, as wide as the CPU's, in the vector extension that gcc and clang share.
 *
 * `vec` takes + - * / like a double. Comparisons give a `mask`, which takes & | ~ and goes to `select`.
 * Everything has a portable form; the x86 forms only name the single instruction that does the same.
 * The compiler may not contract a*b + c by itself, so a formula rounds alike wherever it is inlined.
 */
#include <math.h>
#include <stdint.h>

#if defined(__AVX512F__)
#define LANES 8
#define FROM_LEFT 7, 8, 9, 10, 11, 12, 13, 14
#define FROM_RIGHT 1, 2, 3, 4, 5, 6, 7, 8
#elif defined(__AVX__)
#define LANES 4
#define FROM_LEFT 3, 4, 5, 6
#define FROM_RIGHT 1, 2, 3, 4
#else
#define LANES 2
#define FROM_LEFT 1, 2
#define FROM_RIGHT 1, 2
#endif

#if defined(__AVX2__) && defined(__FMA__) && !defined(WB_PORTABLE)
#define WB_X86 1
#endif

#define WB_INLINE static inline __attribute__((always_inline))
#define wb_unlikely(truth) __builtin_expect(!!(truth), 0)
#define EACH_LANE for (int i = 0; i < LANES; i++)

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef double unaligned_vec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef int64_t ivec __attribute__((vector_size(8 * LANES)));
typedef uint64_t uvec __attribute__((vector_size(8 * LANES)));

WB_INLINE vec wb_splat(double a) { return a - (vec){0}; }
#ifdef WB_X86 /* the empty asm keeps gcc from loading the same vector again for each use */
WB_INLINE vec wb_load(const double *p) { vec a = *(const unaligned_vec *)p; __asm__("" : "+v"(a)); return a; }
#else
WB_INLINE vec wb_load(const double *p) { return *(const unaligned_vec *)p; }
#endif
WB_INLINE void wb_store(double *p, vec a) { *(unaligned_vec *)p = a; }
WB_INLINE vec wb_load_bytes(const signed char *p) { vec a = {0}; EACH_LANE a[i] = p[i]; return a; }
WB_INLINE double wb_lane(vec a, long i) { return a[i]; }
WB_INLINE vec wb_abs(vec a) { return (vec)((ivec)a & INT64_MAX); }
WB_INLINE vec wb_copysign(vec a, vec sign) { return (vec)((ivec)wb_abs(a) | ((ivec)sign & INT64_MIN)); }

/* j, j + 1, j + 2, ... */
WB_INLINE vec wb_places(long j) {
    static const double offsets[] = {0, 1, 2, 3, 4, 5, 6, 7};
    return (double)j + wb_load(offsets);
}

/* Each lane's neighbour, given two vectors that follow each other in memory. */
#ifdef __clang__
#define WB_SHUFFLE(a, b, order) __builtin_shufflevector(a, b, order)
#else
#define WB_SHUFFLE(a, b, order) __builtin_shuffle(a, b, (ivec){order})
#endif
#if defined(WB_X86) && LANES == 8 && !defined(__clang__)
WB_INLINE vec wb_from_left(vec behind, vec here) { vec r; __asm__("valignq $7, %1, %2, %0" : "=v"(r) : "v"(behind), "v"(here)); return r; }
WB_INLINE vec wb_from_right(vec here, vec ahead) { vec r; __asm__("valignq $1, %1, %2, %0" : "=v"(r) : "v"(here), "v"(ahead)); return r; }
#else
WB_INLINE vec wb_from_left(vec behind, vec here) { return WB_SHUFFLE(behind, here, FROM_LEFT); }
WB_INLINE vec wb_from_right(vec here, vec ahead) { return WB_SHUFFLE(here, ahead, FROM_RIGHT); }
#endif

/* Comparisons are false for NaN. */
#if defined(WB_X86) && LANES == 8
typedef unsigned char mask;
#define WB_COMPARE(a, op, code, b) __builtin_ia32_cmppd512_mask(a, b, code, (mask)-1, 4)
WB_INLINE int wb_any(mask m) { return m != 0; }
WB_INLINE int wb_all(mask m) { return m == 0xff; }
#ifdef __clang__
WB_INLINE vec wb_select(mask m, vec a, vec b) { return __builtin_ia32_selectpd_512(m, a, b); }
#else
WB_INLINE vec wb_select(mask m, vec a, vec b) { return __builtin_ia32_blendmpd_512_mask(b, a, m); }
#endif
#else
typedef ivec mask;
#define WB_COMPARE(a, op, code, b) (mask)(a op b)
#ifdef WB_X86
WB_INLINE int wb_any(mask m) { return __builtin_ia32_movmskpd256((vec)m) != 0; }
WB_INLINE int wb_all(mask m) { return __builtin_ia32_movmskpd256((vec)m) == 15; }
#else
WB_INLINE int wb_any(mask m) { int64_t r = 0; EACH_LANE r |= m[i]; return r != 0; }
WB_INLINE int wb_all(mask m) { return !wb_any(~m); }
#endif
WB_INLINE vec wb_select(mask m, vec a, vec b) { return (vec)((m & (ivec)a) | (~m & (ivec)b)); }
#endif
WB_INLINE mask wb_lt(vec a, vec b) { return WB_COMPARE(a, <, 17, b); }
WB_INLINE mask wb_le(vec a, vec b) { return WB_COMPARE(a, <=, 18, b); }
WB_INLINE mask wb_eq(vec a, vec b) { return WB_COMPARE(a, ==, 0, b); }
WB_INLINE mask wb_between(vec a, vec low, vec high) { return wb_le(low, a) & wb_le(a, high); }
WB_INLINE mask wb_every_lane(int truth) { return (mask){0} - (truth != 0); }

/* min and max return b where either is NaN. */
#ifdef WB_X86
WB_INLINE vec wb_min(vec a, vec b) { vec r; __asm__("vminpd %2, %1, %0" : "=v"(r) : "v"(a), "v"(b)); return r; }
WB_INLINE vec wb_max(vec a, vec b) { vec r; __asm__("vmaxpd %2, %1, %0" : "=v"(r) : "v"(a), "v"(b)); return r; }
WB_INLINE vec wb_sqrt(vec a) { vec r; __asm__("vsqrtpd %1, %0" : "=v"(r) : "v"(a)); return r; }
#else
WB_INLINE vec wb_min(vec a, vec b) { return wb_select(wb_lt(a, b), a, b); }
WB_INLINE vec wb_max(vec a, vec b) { return wb_select(wb_lt(b, a), a, b); }
WB_INLINE vec wb_sqrt(vec a) { EACH_LANE a[i] = __builtin_sqrt(a[i]); return a; }
#endif
WB_INLINE vec wb_clamp(vec a, vec low, vec high) { return wb_min(high, wb_max(low, a)); } /* keeps a NaN */

/* a*b + c: rounded once where the CPU can. */
#if defined(__clang__)
WB_INLINE vec wb_fma(vec a, vec b, vec c) {
#pragma STDC FP_CONTRACT ON
    return a * b + c;
}
#elif defined(WB_X86) && LANES == 8
WB_INLINE vec wb_fma(vec a, vec b, vec c) { return __builtin_ia32_vfmaddpd512_mask(a, b, c, (mask)-1, 4); }
#elif defined(WB_X86)
WB_INLINE vec wb_fma(vec a, vec b, vec c) { return __builtin_ia32_vfmaddpd256(a, b, c); }
#elif defined(__FP_FAST_FMA)
WB_INLINE vec wb_fma(vec a, vec b, vec c) { EACH_LANE c[i] = __builtin_fma(a[i], b[i], c[i]); return c; }
#else
WB_INLINE vec wb_fma(vec a, vec b, vec c) { return a * b + c; }
#endif

/* The power of two that brings a positive number to between 1 and 2. */
WB_INLINE vec wb_reciprocal_power_of_two(vec a) { return (vec)((2046ULL << 52) - ((uvec)a & (2047ULL << 52))); }

/* The double halfway between a and b by count of doubles: bisection by it ends within 64 rounds. */
WB_INLINE vec wb_midway(vec a, vec b) {
    vec middle = (vec)(((uvec)wb_abs(a) + (uvec)wb_abs(b)) >> 1), zero = wb_splat(0);
    mask across = wb_lt(wb_min(a, b), zero) & wb_lt(zero, wb_max(a, b));
    return wb_select(across, zero, wb_copysign(middle, a + b));
}
