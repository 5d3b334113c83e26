/* Have gcc weave the vectors of an unrolled round together, as clang does unasked. A long formula is otherwise
 * bound by its latency. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12
#pragma GCC optimize("schedule-insns", "sched-pressure")
#endif
