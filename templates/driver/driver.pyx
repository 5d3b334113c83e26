# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False, auto_pickle=False
# cython: binding=False, emit_code_comments=False
#
# The time loop, which is the same for every law: it chooses the steps, averages the data over them, hands tiles of
# cells to a law's kernel, and writes the outputs. It knows a law only through the queries that the kernel answers.

from libc.math cimport ceil, copysign as signed_like, floor as round_down, fmax, fmin, log as logarithm, pow as power, rint
from libc.stdlib cimport free, malloc

include "../support/vectors.pxi"
include "../support/records.pxi"

ctypedef void (*Evaluate)(Law*, long, double*, double*, long) noexcept nogil
ctypedef void (*TakeSteps)(Tile*) noexcept nogil
ctypedef void (*MeasureSource)(Run*) noexcept nogil
ctypedef void (*OnArray)(Run*, double*) noexcept nogil

include "questions.pxi"
include "survey.pxi"
include "trust.pxi"
include "speeds.pxi"
include "signals.pxi"
include "programs.pxi"
include "fields.pxi"
include "schedule.pxi"
include "tiles.pxi"
include "gauges.pxi"
include "outputs.pxi"


cdef long begin(Run* run) noexcept nogil:
    """Before the first step."""
    run.pace = max(1, 2000000//(run.cells.count*run.method.order**3))  # a few milliseconds' work
    run.schedule.last = -1
    run.marks.interpret = <void*>value_of_program
    run.findings.start_mass = mass_of(run)
    run.findings.residual = -INFINITY
    run.findings.cut_by = NAN
    if run.cells.anywhere & NEAR_SLOPE and not find_trusted(run):
        return STATUS_NO_MEMORY
    run.law = run.whole_law
    return choose_first_range(run)


cdef long take_batch(Run* run, Plan* plan, Crew* crew) noexcept nogil:
    """Plan some steps towards the next output, and take those that keep u in its allowed range."""
    cdef long size, failed, status = plan_steps(run, plan, min(crew.depth, run.pace))
    cdef double began = seconds() if plan.steps*run.cells.count > 20000 else 0  # less work is over before it matters
    if status != STATUS_FINE:
        return status
    size = plan.steps
    while True:
        failed = try_block(run, plan, size, crew)
        if run.findings.interruption != NULL:
            return STATUS_INTERRUPTED
        if not failed:
            break
        if size == 1:
            return recover(run, end_of_step(run, plan, 0) - run.t)
        size = size//2 if failed < 0 else max(failed - 1, 1)  # the good steps again; a NaN does not say when it came
    accept_block(run, crew)
    pass_steps(run, plan, size)
    crew.cautious = size < plan.steps
    if run.method.audit != NULL:
        (<OnArray>run.method.audit)(run, plan.rows)
    if began and seconds() - began > 0.2:
        run.pace = (size + 1)//2
    elif size == run.pace and (not began or seconds() - began < 0.06):
        run.pace *= 2
    if run.bound.since >= run.bound.look:
        return look_again(run)
    return STATUS_FINE


cdef long advance(Run* run) noexcept nogil:
    """Run to the outputs wanted, or for a tenth of a second: then Python has its turn, for Ctrl-C and progress."""
    cdef uint64_t mode = get_mode()
    cdef double began = seconds()
    cdef long status = STATUS_FINE, work = 0
    cdef Plan plan
    cdef Crew crew
    crew.memory = NULL
    if not (make_plan(run, &plan) and make_crew(run, &crew, mode)):
        status = STATUS_NO_MEMORY
    set_mode(KERNEL_MODE)
    if status == STATUS_FINE and not run.pace:
        status = begin(run)
    while status == STATUS_FINE and run.outputs.reached < run.outputs.wanted:
        if run.t >= run.outputs.times[run.outputs.reached]:
            status = write_tallies(run, &plan, &crew)
            write_output(run)
            work += run.cells.count
        else:
            plan.cautious = crew.cautious
            crew.cautious = False
            status = take_batch(run, &plan, &crew)
            work += (run.cells.count + 100)*plan.steps*(1000 if run.source.fields or run.source.reacts or run.marks.reacts else 1)
        if work > 20000:  # reading the clock costs as much as a hundred cells
            work = 0
            if seconds() - began > 0.1:
                break
    set_mode(mode)
    free(plan.rows)
    free(crew.memory)
    return status


# Python calls these addresses through ctypes, which releases the GIL.
address_of_advance = <size_t>&advance
address_of_survey = <size_t>&survey
address_of_complete_law = <size_t>&complete_law
