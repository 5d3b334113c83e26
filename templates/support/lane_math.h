/* Elementary functions of vectors, good to a few units in the last place.
 *
 * Each reduces its argument to a short interval and sums a Taylor series there. No lane's result
 * depends on another lane. Denormals count as zero.
 */
#define WB_MATH static inline __attribute__((const))
#define WB_ROUNDER 0x1.8p52 /* adding it rounds to an integer, which then stands in the low bits */
#define WB_LN2_HIGH 0x1.62e42fe8p-1
#define WB_LN2_LOW 0x1.e8e7bcd5e4f1ep-31
#define WB_SERIES(x, ...) \
    wb_series(x, (const double[]){__VA_ARGS__}, sizeof((const double[]){__VA_ARGS__}) / sizeof(double))

/* c[0] + c[1] x + ..., for an even n, in two chains that run side by side. */
WB_INLINE vec wb_series(vec x, const double *c, int n) {
    vec square = x * x, even = wb_splat(c[n - 2]), odd = wb_splat(c[n - 1]);
#pragma GCC unroll 16
    for (int k = n - 4; k >= 0; k -= 2) {
        even = wb_fma(even, square, wb_splat(c[k]));
        odd = wb_fma(odd, square, wb_splat(c[k + 1]));
    }
    return wb_fma(odd, x, even);
}

WB_INLINE vec wb_round(vec x) { return (x + WB_ROUNDER) - WB_ROUNDER; }
WB_INLINE vec wb_two_to(vec n) { return (vec)((uvec)(n + (WB_ROUNDER + 1023)) << 52); }
WB_INLINE vec wb_small_integer(uvec n) { return (vec)(n | (uvec)wb_splat(0x1p52)) - 0x1p52; }

WB_INLINE vec wb_floor(vec x) {
    vec near = wb_copysign((wb_abs(x) + 0x1p52) - 0x1p52, x);
    return wb_select(wb_lt(wb_abs(x), wb_splat(0x1p52)), wb_select(wb_lt(x, near), near - 1, near), x);
}

WB_INLINE vec wb_sign(vec x) { return wb_select(wb_lt(wb_splat(0), wb_abs(x)), wb_copysign(wb_splat(1), x), x); }

/* Min and Max of a formula, which must not hide a NaN. */
WB_INLINE vec wb_smaller(vec a, vec b) { return wb_select(wb_eq(a, a), wb_min(a, b), a); }
WB_INLINE vec wb_larger(vec a, vec b) { return wb_select(wb_eq(a, a), wb_max(a, b), a); }

/* exp(x) = 2**n (1 + result). */
WB_INLINE vec wb_exp_parts(vec x, vec *n) {
    x = wb_clamp(x, wb_splat(-1400), wb_splat(1400));
    *n = wb_round(x * M_LOG2E);
    vec r = wb_fma(*n, wb_splat(-WB_LN2_LOW), wb_fma(*n, wb_splat(-WB_LN2_HIGH), x));
    vec tail = WB_SERIES(r, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
                         1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800);
    return wb_fma(r * r, tail, r);
}

/* x 2**n, for a whole n. */
WB_INLINE vec wb_scale(vec x, vec n) {
#if defined(WB_X86) && LANES == 8
    __asm__("vscalefpd %1, %0, %0" : "+v"(x) : "v"(n));
    return x;
#else
    n = wb_clamp(n, wb_splat(-2040), wb_splat(2040));
    vec half = wb_round(0.5 * n);
    return x * wb_two_to(half) * wb_two_to(n - half);
#endif
}

WB_MATH vec wb_exp(vec x) {
    vec n, r = wb_exp_parts(x, &n);
    return wb_scale(1 + r, n);
}

WB_MATH vec wb_expm1(vec x) {
    vec n, r = wb_exp_parts(x, &n);
    return wb_select(wb_eq(n, wb_splat(0)), r, wb_scale(1 + r, n) - 1);
}

/* log(x) = n log(2) + result, for a finite x > 0. */
WB_INLINE vec wb_log_parts(vec x, vec *n) {
    uvec exponent = ((uvec)x + ((uvec)wb_splat(1) - (uvec)wb_splat(M_SQRT1_2))) >> 52;
    vec m = (vec)((uvec)x - ((exponent - 1023) << 52)), s = (m - 1) / (m + 1), square = s * s;
    *n = wb_small_integer(exponent) - 1023;
    vec tail = WB_SERIES(square, 2. / 3, 2. / 5, 2. / 7, 2. / 9, 2. / 11, 2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21);
    return wb_fma(s, wb_fma(square, tail, 1 - m), m - 1);
}

WB_INLINE mask wb_is_ordinary(vec x) { return wb_lt(wb_splat(0), x) & wb_lt(x, wb_splat(INFINITY)); }

WB_MATH vec wb_log(vec x) {
    vec n, r = wb_log_parts(x, &n), zero = wb_splat(0);
    vec odd = wb_select(wb_eq(x, zero), wb_splat(-INFINITY), wb_select(wb_lt(x, zero), wb_splat(NAN), x));
    return wb_select(wb_is_ordinary(x), wb_fma(n, wb_splat(M_LN2), r), odd);
}

WB_MATH vec wb_log1p(vec x) {
    vec sum = 1 + x;
    return wb_log(sum) + wb_select(wb_is_ordinary(sum), (x - (sum - 1)) / sum, wb_splat(0));
}

/* A base that round-off took below zero counts as zero, unless the exponent is whole. */
WB_MATH vec wb_pow(vec x, vec y) {
    vec zero = wb_splat(0), base = wb_select(wb_eq(wb_round(y), y), wb_abs(x), wb_max(zero, x));
    vec n, m, r = wb_log_parts(base, &n), whole = wb_round(y * n);
    r = wb_exp_parts(wb_fma(y, r, wb_fma(y, n, -whole) * M_LN2), &m);
    vec odd = wb_select(wb_lt(y, zero), 1 / base, wb_select(wb_eq(y, zero), wb_splat(1), base));
    r = wb_select(wb_is_ordinary(base), wb_scale(1 + r, m + whole), odd);
    return wb_select(wb_lt(x, zero) & ~wb_eq(2 * wb_round(0.5 * y), y), -r, r);
}

WB_INLINE vec wb_root2(vec x) { return wb_sqrt(wb_max(wb_splat(0), x)); }

/* x**(-1/3) for x >= 0, by two rounds of a fourth-order iteration from a guess at its exponent. It is finite at 0. */
WB_INLINE vec wb_inverse_root3(vec x) {
    vec guess = wb_fma(wb_small_integer((uvec)wb_abs(x) >> 32), wb_splat(-1. / 3), wb_splat(0x553ef0ff));
    vec r = (vec)((uvec)(guess + WB_ROUNDER) << 32);
#pragma GCC unroll 2
    for (int k = 0; k < 2; k++) {
        vec miss = wb_fma(-(x * r), r * r, wb_splat(1));
        vec gain = wb_fma(miss, wb_fma(miss, wb_splat(14. / 81), wb_splat(2. / 9)), wb_splat(1. / 3));
        r = wb_fma(r * miss, gain, r);
    }
    return r;
}

WB_INLINE vec wb_root3(vec x) { x = wb_max(wb_splat(0), x); vec r = wb_inverse_root3(x); return x * r * r; }
WB_INLINE vec wb_root3_squared(vec x) { x = wb_max(wb_splat(0), x); return x * wb_inverse_root3(x); }

/* sin(x + quarter pi/2). The three parts of pi/2 multiply exactly up to |x| = 1e6; libm takes the rest. */
WB_INLINE vec wb_wave(vec x, int quarter) {
    vec n = wb_round(x * M_2_PI);
    vec r = wb_fma(n, wb_splat(-0x1.921fb544p0), x);
    r = wb_fma(n, wb_splat(-0x1.3198a2e037073p-69), wb_fma(n, wb_splat(-0x1.0b4611a6p-34), r));
    vec square = r * r;
    vec sine = wb_fma(r * square, WB_SERIES(square, -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800,
                      1. / 6227020800, -1. / 1307674368000, 1. / 355687428096000), r);
    vec cosine = wb_fma(square, WB_SERIES(square, -1. / 2, 1. / 24, -1. / 720, 1. / 40320, -1. / 3628800,
                        1. / 479001600, -1. / 87178291200, 1. / 20922789888000), wb_splat(1));
    uvec turns = (uvec)(n + (WB_ROUNDER + quarter));
    r = wb_select(wb_eq(wb_small_integer(turns & 1), wb_splat(0)), sine, cosine);
    r = (vec)((uvec)r ^ ((turns & 2) << 62));
    if (__builtin_expect(wb_any(wb_lt(wb_splat(1e6), wb_abs(x))), 0))
        EACH_LANE if (fabs(x[i]) > 1e6) r[i] = quarter ? cos(x[i]) : sin(x[i]);
    return r;
}

WB_MATH vec wb_sin(vec x) { return wb_wave(x, 0); }
WB_MATH vec wb_cos(vec x) { return wb_wave(x, 1); }
WB_MATH vec wb_tan(vec x) { return wb_sin(x) / wb_cos(x); }

WB_MATH vec wb_atan(vec x) {
    vec a = wb_abs(x), one = wb_splat(1);
    mask far = wb_lt(wb_splat(M_SQRT2 + 1), a), middle = wb_lt(wb_splat(M_SQRT2 - 1), a);
    vec r = wb_select(far, -one, wb_select(middle, a - 1, a)) / wb_select(far, a, wb_select(middle, a + 1, one));
    vec square = r * r;
    r = wb_fma(r * square, WB_SERIES(square, -1. / 3, 1. / 5, -1. / 7, 1. / 9, -1. / 11, 1. / 13, -1. / 15, 1. / 17,
               -1. / 19, 1. / 21, -1. / 23, 1. / 25, -1. / 27, 1. / 29, -1. / 31, 1. / 33, -1. / 35, 1. / 37,
               -1. / 39, 1. / 41), r);
    return wb_copysign(r + wb_select(far, wb_splat(M_PI_2), wb_select(middle, wb_splat(M_PI_4), wb_splat(0))), x);
}

WB_MATH vec wb_asin(vec x) { return wb_atan(x / wb_root2((1 - x) * (1 + x))); }
WB_MATH vec wb_acos(vec x) { return 2 * wb_atan(wb_root2((1 - x) / (1 + x))); }
WB_MATH vec wb_cosh(vec x) { vec e = wb_exp(wb_abs(x)); return 0.5 * (e + 1 / e); }
WB_MATH vec wb_sinh(vec x) { vec e = wb_expm1(wb_abs(x)); return wb_copysign(0.5 * (e + wb_min(e / (e + 1), wb_splat(1))), x); }
WB_MATH vec wb_tanh(vec x) { vec e = wb_expm1(-2 * wb_abs(x)); return wb_copysign(e / (e + 2), x); }
WB_MATH vec wb_atanh(vec x) { vec a = wb_abs(x); return wb_copysign(0.5 * wb_log1p(2 * a / (1 - a)), x); }
WB_MATH vec wb_acosh(vec x) { return wb_log1p((x - 1) + wb_root2((x - 1) * (x + 1))); }
WB_MATH vec wb_asinh(vec x) { return wb_copysign(wb_log1p(wb_abs(x) + x * x / (1 + wb_sqrt(1 + x * x))), x); }

/* These two go to libm, lane by lane. */
WB_MATH vec wb_erf(vec x) { EACH_LANE x[i] = erf(x[i]); return x; }
WB_MATH vec wb_erfc(vec x) { EACH_LANE x[i] = erfc(x[i]); return x; }
