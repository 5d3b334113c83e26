/* Counters that threads share. */
#include <sched.h>

static inline long wb_read(long *counter) { return __atomic_load_n(counter, __ATOMIC_ACQUIRE); }
static inline void wb_add(long *counter, long amount) { __atomic_fetch_add(counter, amount, __ATOMIC_RELEASE); }

/* Moves the counter on, unless another thread has done so first. */
static inline int wb_claim(long *counter, long seen) {
    return __atomic_compare_exchange_n(counter, &seen, seen + 1, 0, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED);
}

/* The next task is mostly microseconds away. After that, a thread that has work may need the core. */
static inline void wb_wait(long rounds) {
    if (rounds > 2000)
        sched_yield();
}
