/* What the time loop needs of the machine: a floating-point mode, a clock and threads. */
#include <pthread.h>
#include <stdint.h>
#include <time.h>

/* Denormals, which fill a decaying tail, cost many CPUs a hundred cycles each. The kernel has them
 * flushed to zero, in its own threads, and gives the caller's mode back when it returns. */
#if defined(__x86_64__)
static inline uint64_t wb_get_mode(void) { return __builtin_ia32_stmxcsr(); }
static inline void wb_set_mode(uint64_t mode) { __builtin_ia32_ldmxcsr((unsigned)mode); }
#define WB_KERNEL_MODE 0x9fc0 /* round to nearest, no traps, flush inputs and results */
#elif defined(__aarch64__)
static inline uint64_t wb_get_mode(void) { uint64_t mode; __asm__ volatile("mrs %0, fpcr" : "=r"(mode)); return mode; }
static inline void wb_set_mode(uint64_t mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory"); }
#define WB_KERNEL_MODE (1 << 24)
#else
static inline uint64_t wb_get_mode(void) { return 0; }
static inline void wb_set_mode(uint64_t mode) { (void)mode; }
#define WB_KERNEL_MODE 0
#endif

static inline double wb_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static inline long wb_take_ticket(long *counter) { return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED); }

#define WB_MAX_THREADS 256

/* Run work(jobs[k]) for each k, side by side. No thread outlives the call, so a fork is always safe.
 * The jobs draw on one queue: if a thread cannot start, the others do its share. */
static inline void wb_side_by_side(void *(*work)(void *), void *jobs, size_t size, long count) {
    pthread_t threads[WB_MAX_THREADS];
    long started = 1;
    while (started < count && !pthread_create(&threads[started], NULL, work, (char *)jobs + started * size))
        started++;
    work(jobs);
    while (--started)
        pthread_join(threads[started], NULL);
}
