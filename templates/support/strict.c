/* Whether the compiler kept to IEEE arithmetic. This is compiled into each binary with the same command, and asked
 * when the binary is loaded, since a script that stands in for the compiler can add flags that wbgen never sees. */
#include <fenv.h>
#include <math.h>
#include <string.h>

/* Volatile, so that the compiler knows none of the values, and can only apply its own algebra. */
static volatile double given[] = {0x1p-60, 1, 1 + 0x1p-20, 1 + 0x1p-40, 3, NAN, INFINITY, -0.0};
static volatile double stored;

static int same_bits(double a, double b) {
    stored = a;
    a = stored;
    return memcmp(&a, &b, sizeof a) == 0;
}

static int keeps_the_rules(void) {
    double tiny = given[0], one = given[1], a = given[2], b = given[3], three = given[4];
    double not_a_number = given[5], infinity = given[6], minus_zero = given[7];
    stored = a * b; /* rounds 2^-60 away */
    double product = stored;
    return same_bits((tiny + one) - one, 0)             /* no reordering, and no excess precision */
        && same_bits(given[2] * given[3] - product, 0)  /* no contraction */
        && same_bits(three / 10, 0.3)                   /* no reciprocals, and no constants in single precision */
        && same_bits(minus_zero + 0, 0)
        && isnan(not_a_number) && isinf(infinity);
}

__attribute__((visibility("default"))) int wb_is_strict(void) {
    fenv_t callers;
    fegetenv(&callers);
    fesetenv(FE_DFL_ENV);
    volatile int strict = keeps_the_rules();
    fesetenv(&callers);
    return strict;
}
