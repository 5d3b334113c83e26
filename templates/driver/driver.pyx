# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False, auto_pickle=False
# cython: binding=False, emit_code_comments=False
#
# The driver, which is the same for every law in u alone: it chooses the steps, averages the data over them, hands
# tiles of cells to a law's kernel, and writes the outputs. It knows a law only through the kernel's answers.

from libc.math cimport ceil, copysign as signed_like, floor as round_down, fmax, fmin, log as logarithm, pow as power, rint
from libc.stdlib cimport free, malloc

include "../support/vectors.pxi"
include "../support/records.pxi"

include "questions.pxi"
include "survey.pxi"
include "trust.pxi"
include "ranges.pxi"
include "speeds.pxi"
include "signals.pxi"
include "programs.pxi"
include "fields.pxi"
include "schedule.pxi"
include "tiles.pxi"
include "gauges.pxi"
include "outputs.pxi"
include "loop.pxi"


cdef long begin_law(Run* run) noexcept nogil:
    return STATUS_NO_MEMORY if run.cells.anywhere & NEAR_SLOPE and not find_trusted(run) else STATUS_FINE


cdef inline long plan_batch(Run* run, Plan* plan, long most) noexcept nogil:
    return plan_steps(run, plan, most)


cdef inline long after_refusal(Run* run, double dt) noexcept nogil:
    return recover(run, dt)


cdef inline long prepare_probe(Run* run) noexcept nogil:
    """Such a law is the same at all times."""
    return STATUS_FINE


cdef inline long work_of_a_cell(Run* run) noexcept nogil:
    """In a step, beside a plain one."""
    return 1


# Python calls these addresses through ctypes, which releases the GIL.
address_of_advance = <size_t>&advance
address_of_survey = <size_t>&survey
address_of_complete_law = <size_t>&complete_law
