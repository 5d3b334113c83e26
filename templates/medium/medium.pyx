# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False, auto_pickle=False
# cython: binding=False, emit_code_comments=False
#
# The time loop of driver/driver.pyx, for laws whose coefficients vary in x and t, that read tables, or that diffuse.
# Such a law has no one list of special states, so this driver draws them up for each distinct set of coefficients.

from libc.math cimport ceil, copysign as signed_like, floor as round_down, fmax, fmin, log as logarithm, pow as power, rint
from libc.stdlib cimport calloc, free, malloc, qsort, realloc
from libc.string cimport memcmp, memset

include "../support/vectors.pxi"
include "../support/records.pxi"
include "../support/sites.pxi"

include "../driver/questions.pxi"
include "../driver/survey.pxi"
include "../driver/ranges.pxi"
include "../driver/signals.pxi"
include "../driver/programs.pxi"
include "../driver/fields.pxi"
include "../driver/schedule.pxi"
include "../driver/tiles.pxi"
include "../driver/gauges.pxi"
include "../driver/outputs.pxi"
include "../driver/loop.pxi"

include "places.pxi"
include "outlines.pxi"
include "potentials.pxi"
include "interfaces.pxi"
include "blocks.pxi"
include "cells.pxi"
include "steady.pxi"
include "speeds.pxi"
include "timing.pxi"


cdef long average_steady_state(Run* run, double t) noexcept nogil:
    """Order 5 holds the averages of the state, where the others hold its values at the centres."""
    cdef long j, node, status = STATUS_FINE
    for node in range(5):
        place_sites(run, GAUSS_NODES[node])
        status = refill(run, t)
        if status == STATUS_FINE:
            status = make_steady(run, 1, 0)
        if status != STATUS_FINE:
            return status
        for j in range(run.cells.count):
            run.spare[j] = (run.spare[j] if node else 0) + GAUSS_WEIGHTS[node]*run.u[j]
    memcpy(run.u, run.spare, run.cells.count*sizeof(double))
    place_sites(run, 1)
    return refill(run, t)


cdef long prepare(Run* run, double stretch, double offset) noexcept nogil:
    """Make the medium, and any Steady state. See `make_steady` for the two numbers."""
    cdef uint64_t mode = get_mode()
    cdef double t = run.start + 4*round_off(run.start, run.end)*(run.start < run.end)
    cdef long status = make_medium(run)
    set_mode(KERNEL_MODE)
    if status == STATUS_FINE:
        status = refill(run, t)
    if status == STATUS_FINE and not isnan(medium_of(run).steady_state):
        status = average_steady_state(run, t) if run.method.order == 5 else make_steady(run, stretch, offset)
    if status == STATUS_FINE:
        run.held = copy_out(run.u, run.spare, 0, run.cells.count)
        status = check_states(run)
    set_mode(mode)
    return status


cdef long begin_law(Run* run) noexcept nogil:
    if medium_of(run).diffusions.count:  # a step may have many stages
        run.pace = 1
    return STATUS_FINE


cdef inline long work_of_a_cell(Run* run) noexcept nogil:
    return 1000 if medium_of(run).diffusions.count or medium_of(run).drifts else 1


cdef long after_refusal(Run* run, double dt) noexcept nogil:
    """A step that stayed in the allowed range may still have taken a cell out of its own states."""
    cdef Medium* medium = medium_of(run)
    cdef Range tried = clipped(&run.whole_law, run.tried.low, run.tried.high), allowed = run.bound.allowed
    if medium.flaw:
        return max(medium.flaw, -medium.flaw)
    if medium.site < 0 or not isfinite(run.tried.low + run.tried.high) or tried.low < allowed.low or allowed.high < tried.high:
        return recover(run, dt)
    if run.method.order == 1 or run.fallback == 2:
        return breakdown(run, STATUS_BEYOND_STATES, 0, True)
    run.fallback += 1
    return STATUS_FINE


# Python calls these addresses through ctypes, which releases the GIL.
address_of_advance = <size_t>&advance
address_of_prepare = <size_t>&prepare
address_of_release = <size_t>&release
