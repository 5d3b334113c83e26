# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False, auto_pickle=False
# cython: binding=False, emit_code_comments=False
#
# The time loop on a network, which is the same for every law. It gives each link its own step, passes the flow through
# the junctions, and hands packs of links to a law's kernel for networks. window.pxi explains the steps.

from libc.math cimport ceil, copysign as signed_like, floor as round_down, sqrt as square_root
from libc.string cimport memset

include "../support/vectors.pxi"
include "../support/records.pxi"
include "codes.pxi"
include "records.pxi"
include "pack.pxi"
include "../driver/signals.pxi"

include "crew.pxi"
include "window.pxi"
include "levels.pxi"
include "sources.pxi"
include "packing.pxi"
include "junctions.pxi"
include "timed.pxi"
include "rises.pxi"
include "outlets.pxi"
include "details.pxi"
include "fronts.pxi"
include "review.pxi"
include "keeping.pxi"
include "outputs.pxi"


cdef void read_meters(Routing* routing, Pack* pack) noexcept nogil:
    cdef long lane, k
    cdef Link* link
    for lane in range(pack.lanes):
        link = routing.links + pack.links[lane]
        for k in range(link.first_meter, link.first_meter + link.meters):
            if 0 < routing.meters[k].face < lanes_of(&pack.cells)[lane]:
                routing.meters[k].sum += lanes_of(pack.fluxes + routing.meters[k].face)[lane]


cdef inline void step_packs(Routing* routing, long first, long last, bint ends) noexcept nogil:
    """Begin the packs' steps, or end them. The first of the two that there is at this order needs the source."""
    cdef Pack** packs = lists_of(routing).packs
    cdef OnPack kernel = <OnPack>(routing.end_step if ends else routing.begin_step)
    cdef bint sets_source = ends == (routing.order == 1)
    cdef long way = -1 if routing.tick & 1 else 1  # to and fro, so that a sweep starts with what is still in the cache
    cdef Pack* pack
    cdef Pack* next
    cdef Known known = nothing_known()
    cdef Step step
    cdef long k, level = -1
    packs += last - 1 if way < 0 else first
    for k in range(last - first):
        pack = packs[way*k]
        next = packs[way*min(k + 2, last - first - 1)]
        prefetch(&next.ratio)
        prefetch(&next.law)
        prefetch(&next.rows)
        if pack.level != level:
            level, step = pack.level, step_under_way(routing, pack.level)
        if unlikely(pack.traits & TRAIT_DETAILED):
            if ends:
                step_details(routing, pack, step)
            continue
        if sets_source and pack.source != NULL:
            set_source(routing, pack, step, &known)
        kernel(pack, routing.laws)
        if ends and unlikely(pack.traits & TRAIT_METERED):
            read_meters(routing, pack)


cdef void begin_steps(Routing* routing, long first, long last) noexcept nogil:
    step_packs(routing, first, last, False)


cdef void end_steps(Routing* routing, long first, long last) noexcept nogil:
    step_packs(routing, first, last, True)


cdef long take_tick(Crew* crew, Lists* lists) noexcept nogil:
    """A link's demand and supply hold through its step, and it is updated when its junctions have caught up.

    Returns how many packs were.
    """
    cdef Routing* routing = crew.routing
    cdef long level = coarsest_at(routing, routing.tick)
    if routing.order == 2:
        share(crew, compare_junctions, lists.crossing_ends[level])
        share(crew, compare_outlets, lists.outlet_ends[level])
        share(crew, begin_steps, lists.pack_ends[level])
    share(crew, pass_junctions, lists.crossing_ends[level])
    share(crew, pass_outlets, lists.outlet_ends[level])
    level = coarsest_at(routing, routing.tick + 1)
    share(crew, end_steps, lists.pack_ends[level])
    routing.tick += 1
    return lists.pack_ends[level]


cdef long open_window(Crew* crew) noexcept nogil:
    cdef Routing* routing = crew.routing
    cdef long verdict = VERDICT_SOUND
    routing.looking = not routing.begun or is_output_time(routing)
    if routing.looking:
        routing.longest, routing.ticks, routing.stop = 0, 1, routing.t
    else:
        verdict = choose_window(routing)
    if verdict == VERDICT_SOUND and not pack_window(crew):
        verdict = VERDICT_CRAMPED
    if verdict != VERDICT_SOUND:
        routing.ticks = 0
    return verdict


cdef long lead(Crew* crew) noexcept nogil:
    """Run to the last output, or for a tenth of a second: then Python has its turn, for Ctrl-C and progress."""
    cdef Routing* routing = crew.routing
    cdef Lists lists = lists_of(routing)
    cdef double began = seconds()
    cdef long verdict = VERDICT_SOUND, work = 0
    # Reading the clock costs as much as a few short packs.
    cdef long between_looks = 1 if routing.out_owed != NULL or routing.cell_count > 100*routing.link_count else 200
    while verdict == VERDICT_SOUND and routing.reached < routing.wanted:
        if not routing.ticks:
            verdict = open_window(crew)
        elif routing.tick < routing.ticks:
            work += take_tick(crew, &lists)
        else:
            verdict = close_window(crew)
            routing.ticks = 0
        if work >= between_looks:
            work = 0
            if seconds() - began > 0.1:
                break
    return verdict


cdef struct Member:
    Crew* crew
    bint leads


cdef void* work(void* argument) noexcept nogil:
    cdef Member* member = <Member*>argument
    set_mode(KERNEL_MODE)
    if member.leads:
        member.crew.verdict = lead(member.crew)
        add(&member.crew.dismissed, 1)
    else:
        help_out(member.crew)
    return NULL


cdef long advance(Routing* routing) noexcept nogil:
    cdef uint64_t mode = get_mode()
    cdef Member members[256]
    cdef Crew crew
    cdef long k
    memset(&crew, 0, sizeof(Crew))
    crew.routing, crew.size = routing, min(routing.threads, MAX_THREADS)
    for k in range(crew.size):
        members[k] = Member(&crew, k == 0)
    side_by_side(work, members, sizeof(Member), crew.size)
    set_mode(mode)
    return crew.verdict


# Python calls this address through ctypes, which releases the GIL.
address_of_advance = <size_t>&advance
