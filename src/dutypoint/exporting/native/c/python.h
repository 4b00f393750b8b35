/* Python's arithmetic in C. Where Python raises an exception, these record a fault and give a harmless
 * number. The caller of the machine's method then discards its results.
 *
 * The macros take `fault` from the function that they stand in. */
#ifndef DP_PYTHON_H
#define DP_PYTHON_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef __GNUC__
#define DP_INLINE static inline __attribute__((unused))
#define DP_RARE static __attribute__((unused, cold, noinline))
#define DP_APART static __attribute__((unused, noinline)) /* keeps a co-simulation's step short */
#else
#define DP_INLINE static inline
#define DP_RARE static
#define DP_APART static
#endif

/* The first thing that went wrong, and in which function. */
typedef struct {
    const char *what, *where;
} py_Fault;

#define PY_SITE py_Fault *fault, const char *where
#define PY_HERE fault, __func__

DP_INLINE int py_raise(const char *what, PY_SITE) {
    if (!fault->what) {
        fault->what = what;
        fault->where = where;
    }
    return 0;
}

#ifdef __GNUC__
#define PY_FAILS(test, what) (__builtin_expect(!!(test), 0) && !py_raise(what, fault, where))
#else
#define PY_FAILS(test, what) ((test) && !py_raise(what, fault, where))
#endif

DP_INLINE bool py_isnan(double x) { return x != x; }
DP_INLINE bool py_isinf(double x) { return fabs(x) == HUGE_VAL; }
DP_INLINE bool py_isfinite(double x) { return fabs(x) < HUGE_VAL; }
DP_INLINE double py_min(double a, double b) { return b < a ? b : a; }
DP_INLINE double py_max(double a, double b) { return b > a ? b : a; }
DP_INLINE int64_t py_int_min(int64_t a, int64_t b) { return b < a ? b : a; }
DP_INLINE int64_t py_int_max(int64_t a, int64_t b) { return b > a ? b : a; }
DP_INLINE int64_t py_int_abs(int64_t a) { return a < 0 ? -a : a; }
DP_INLINE double py_hypot(double a, double b) { return hypot(a, b); }
DP_INLINE double py_degrees(double x) { return x * (180.0 / 3.141592653589793); }
DP_INLINE double py_radians(double x) { return x * (3.141592653589793 / 180.0); }

DP_INLINE int64_t py_int_pow(int64_t base, int64_t exponent) {
    int64_t power = 1;
    while (exponent-- > 0) power *= base;
    return power;
}

/* A divisor. Division by zero gives no trap in C, so the zero itself is harmless. */
DP_INLINE double py_nonzero_at(double x, PY_SITE) {
    (void)PY_FAILS(x == 0.0, "division by zero");
    return x;
}

DP_INLINE int64_t py_index_at(int64_t index, int64_t size, PY_SITE) {
    if ((uint64_t)index < (uint64_t)size) return index;
    return PY_FAILS(index >= 0 || index < -size, "list index out of range") ? 0 : index + size;
}

DP_INLINE int64_t py_int_at(double x, PY_SITE) {
    return PY_FAILS(!(fabs(x) < 9223372036854775808.0), "cannot convert float to integer") ? 0 : (int64_t)x;
}

/* The result of a function of `math`, which raises if finite arguments give a result that is not. */
DP_INLINE double py_result_at(double result, double x, double y, PY_SITE) {
    if (py_isfinite(result)) return result;
    (void)PY_FAILS(py_isnan(result) && !py_isnan(x) && !py_isnan(y), "math domain error");
    (void)PY_FAILS(py_isinf(result) && py_isfinite(x) && py_isfinite(y),
                   x == 0.0 ? "math domain error" : "math range error");
    return result;
}

DP_INLINE double py_pow_at(double x, double y, PY_SITE) { return py_result_at(pow(x, y), x, y, fault, where); }
DP_INLINE double py_fmod_at(double x, double y, PY_SITE) { return py_result_at(fmod(x, y), x, y, fault, where); }

/* Python rounds a quotient down, so that the remainder has the sign of the divisor. */
DP_INLINE double py_mod_at(double a, double b, PY_SITE) {
    const double rest = fmod(a, py_nonzero_at(b, fault, where));
    if (rest == 0.0) return copysign(0.0, b);
    return (rest < 0.0) != (b < 0.0) ? rest + b : rest;
}

DP_INLINE double py_floordiv_at(double a, double b, PY_SITE) {
    const double rest = fmod(a, py_nonzero_at(b, fault, where));
    const double near_whole = (a - rest) / b - (rest != 0.0 && (rest < 0.0) != (b < 0.0));
    const double whole = floor(near_whole);
    if (near_whole == 0.0) return copysign(0.0, a / b);
    return near_whole - whole > 0.5 ? whole + 1.0 : whole;
}

DP_INLINE int64_t py_int_floordiv_at(int64_t a, int64_t b, PY_SITE) {
    if (PY_FAILS(b == 0, "division by zero")) return 0;
    if (b == -1) return -a; /* the processor traps on the lowest integer over -1 */
#if defined _WIN32 && !defined _WIN64 /* which has no instruction for this */
    const int64_t quotient = lldiv(a, b).quot;
#else
    const int64_t quotient = a / b;
#endif
    return quotient - (quotient * b != a && (a < 0) != (b < 0));
}

DP_INLINE int64_t py_int_mod_at(int64_t a, int64_t b, PY_SITE) {
    return a - b * py_int_floordiv_at(a, b, fault, where);
}

#define PY_MATH(name) \
    DP_INLINE double py_##name##_at(double x, PY_SITE) { return py_result_at(name(x), x, x, fault, where); }
PY_MATH(acos) PY_MATH(acosh) PY_MATH(asin) PY_MATH(asinh) PY_MATH(atan) PY_MATH(atanh) PY_MATH(cbrt)
PY_MATH(cos) PY_MATH(cosh) PY_MATH(erf) PY_MATH(erfc) PY_MATH(exp) PY_MATH(exp2) PY_MATH(expm1) PY_MATH(log)
PY_MATH(log10) PY_MATH(log1p) PY_MATH(log2) PY_MATH(sin) PY_MATH(sinh) PY_MATH(tan) PY_MATH(tanh)

DP_INLINE double py_sqrt_at(double x, PY_SITE) { return PY_FAILS(x < 0.0, "math domain error") ? 0.0 : sqrt(x); }
DP_INLINE int64_t py_floor_at(double x, PY_SITE) { return py_int_at(floor(x), fault, where); }
DP_INLINE int64_t py_ceil_at(double x, PY_SITE) { return py_int_at(ceil(x), fault, where); }
DP_INLINE int64_t py_round_at(double x, PY_SITE) { return py_int_at(rint(x), fault, where); }

#define py_nonzero(x) py_nonzero_at(x, PY_HERE)
#define py_index(index, size) py_index_at(index, size, PY_HERE)
#define py_pow(x, y) py_pow_at(x, y, PY_HERE)
#define py_fmod(x, y) py_fmod_at(x, y, PY_HERE)
#define py_mod(a, b) py_mod_at(a, b, PY_HERE)
#define py_floordiv(a, b) py_floordiv_at(a, b, PY_HERE)
#define py_int_mod(a, b) py_int_mod_at(a, b, PY_HERE)
#define py_int_floordiv(a, b) py_int_floordiv_at(a, b, PY_HERE)
#define py_int(x) py_int_at(x, PY_HERE)
#define py_floor(x) py_floor_at(x, PY_HERE)
#define py_ceil(x) py_ceil_at(x, PY_HERE)
#define py_round(x) py_round_at(x, PY_HERE)
#define py_acos(x) py_acos_at(x, PY_HERE)
#define py_acosh(x) py_acosh_at(x, PY_HERE)
#define py_asin(x) py_asin_at(x, PY_HERE)
#define py_asinh(x) py_asinh_at(x, PY_HERE)
#define py_atan(x) py_atan_at(x, PY_HERE)
#define py_atanh(x) py_atanh_at(x, PY_HERE)
#define py_cbrt(x) py_cbrt_at(x, PY_HERE)
#define py_cos(x) py_cos_at(x, PY_HERE)
#define py_cosh(x) py_cosh_at(x, PY_HERE)
#define py_erf(x) py_erf_at(x, PY_HERE)
#define py_erfc(x) py_erfc_at(x, PY_HERE)
#define py_exp(x) py_exp_at(x, PY_HERE)
#define py_exp2(x) py_exp2_at(x, PY_HERE)
#define py_expm1(x) py_expm1_at(x, PY_HERE)
#define py_log(x) py_log_at(x, PY_HERE)
#define py_log10(x) py_log10_at(x, PY_HERE)
#define py_log1p(x) py_log1p_at(x, PY_HERE)
#define py_log2(x) py_log2_at(x, PY_HERE)
#define py_sin(x) py_sin_at(x, PY_HERE)
#define py_sinh(x) py_sinh_at(x, PY_HERE)
#define py_sqrt(x) py_sqrt_at(x, PY_HERE)
#define py_tan(x) py_tan_at(x, PY_HERE)
#define py_tanh(x) py_tanh_at(x, PY_HERE)

#endif
