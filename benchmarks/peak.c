/* Prints the double-precision flops a second of one core that does nothing but multiply-adds. */
#include <stdio.h>
#include <time.h>

#if defined(__AVX512F__)
enum { LANES = 8 };
#elif defined(__AVX__)
enum { LANES = 4 };
#else
enum { LANES = 2 };
#endif
/* Enough independent chains to hide the latency, and few enough to stay in sixteen registers. */
enum { CHAINS = 12, ROUNDS = 20000000, REPEATS = 10 };

typedef double vector __attribute__((vector_size(8 * LANES)));

static volatile double factor = 0.999999, term = 1e-6, sink;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(void) {
    double best = 0.0;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        double start = now(), a = factor, b = term;
        vector chain[CHAINS];
        for (int k = 0; k < CHAINS; k++)
            for (int lane = 0; lane < LANES; lane++) chain[k][lane] = term + k + lane;
        for (int round = 0; round < ROUNDS; round++)
            for (int k = 0; k < CHAINS; k++) chain[k] = chain[k] * a + b;
        for (int k = 0; k < CHAINS; k++)
            for (int lane = 0; lane < LANES; lane++) sink = chain[k][lane];
        double rate = 2.0 * LANES * CHAINS * ROUNDS / (now() - start);
        if (rate > best) best = rate;
    }
    printf("%g\n", best);
    return 0;
}
