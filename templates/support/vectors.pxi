# The names of lanes.h, lane_math.h and machine.h.

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

# For an external typedef of int itself, Cython writes a conversion to Python, which is no valid C for a vector.
ctypedef int truths

cdef extern from "support/lanes.h" nogil:
    const long LANES
    ctypedef double vec   # LANES doubles
    ctypedef truths mask  # LANES truth values
    vec splat "wb_splat"(double a)
    vec load "wb_load"(const double* p)
    void store "wb_store"(double* p, vec a)
    double lane "wb_lane"(vec a, long i)
    vec load_bytes "wb_load_bytes"(const signed char* p)
    vec places "wb_places"(long j)
    vec from_left "wb_from_left"(vec behind, vec here)
    vec from_right "wb_from_right"(vec here, vec ahead)
    mask lt "wb_lt"(vec a, vec b)
    mask le "wb_le"(vec a, vec b)
    mask eq "wb_eq"(vec a, vec b)
    mask between "wb_between"(vec a, vec low, vec high)
    mask every_lane "wb_every_lane"(bint truth)
    bint unlikely "wb_unlikely"(bint truth)
    bint any_of "wb_any"(mask m)
    bint all_of "wb_all"(mask m)
    vec select "wb_select"(mask m, vec a, vec b)
    vec vabs "wb_abs"(vec a)
    vec vmin "wb_min"(vec a, vec b)
    vec vmax "wb_max"(vec a, vec b)
    vec clamp "wb_clamp"(vec a, vec low, vec high)
    vec copysign "wb_copysign"(vec a, vec sign)
    vec fma "wb_fma"(vec a, vec b, vec c)
    vec reciprocal_power_of_two "wb_reciprocal_power_of_two"(vec a)
    vec midway "wb_midway"(vec a, vec b)

cdef extern from *:  # void, as the type of a function that the compiler must treat so
    ctypedef void not_inlined "__attribute__((noinline)) void"
    ctypedef void flattened "__attribute__((flatten, noinline)) void"

cdef extern from "support/lane_math.h" nogil:
    vec series "wb_series"(vec x, const double* c, int n)
    vec exp "wb_exp"(vec a)
    vec expm1 "wb_expm1"(vec a)
    vec log "wb_log"(vec a)
    vec log1p "wb_log1p"(vec a)
    vec sin "wb_sin"(vec a)
    vec cos "wb_cos"(vec a)
    vec tan "wb_tan"(vec a)
    vec asin "wb_asin"(vec a)
    vec acos "wb_acos"(vec a)
    vec atan "wb_atan"(vec a)
    vec sinh "wb_sinh"(vec a)
    vec cosh "wb_cosh"(vec a)
    vec tanh "wb_tanh"(vec a)
    vec asinh "wb_asinh"(vec a)
    vec acosh "wb_acosh"(vec a)
    vec atanh "wb_atanh"(vec a)
    vec erf "wb_erf"(vec a)
    vec erfc "wb_erfc"(vec a)
    vec sign "wb_sign"(vec a)
    vec floor "wb_floor"(vec a)
    vec root2 "wb_root2"(vec a)
    vec root3 "wb_root3"(vec a)
    vec root3_squared "wb_root3_squared"(vec a)
    vec pow "wb_pow"(vec a, vec b)
    vec smaller "wb_smaller"(vec a, vec b)
    vec larger "wb_larger"(vec a, vec b)

cdef extern from "support/machine.h" nogil:
    const uint64_t KERNEL_MODE "WB_KERNEL_MODE"
    const long MAX_THREADS "WB_MAX_THREADS"
    uint64_t get_mode "wb_get_mode"()
    void set_mode "wb_set_mode"(uint64_t mode)
    double seconds "wb_seconds"()
    long take_ticket "wb_take_ticket"(long* counter)
    void side_by_side "wb_side_by_side"(void* (*work)(void*) noexcept nogil, void* jobs, size_t size, long count)


cdef inline vec minmod(vec a, vec b) noexcept nogil:
    """The one nearer to zero, or zero if the signs differ."""
    return clamp(a, vmin(b, splat(0.0)), vmax(b, splat(0.0)))


cdef inline vec clamp_between(vec a, vec one_end, vec other_end) noexcept nogil:
    return clamp(a, vmin(one_end, other_end), vmax(one_end, other_end))
