# The first thread runs the loop, and shares each large task with the others. The parts of a task write to nothing in
# common, so who takes which changes no bit. A helper that gets no core holds nobody up.

cdef extern from "router/crew.h" nogil:
    long read "wb_read"(long* counter)
    void add "wb_add"(long* counter, long amount)
    bint claim "wb_claim"(long* counter, long seen)
    void wait "wb_wait"(long rounds)

cdef enum:
    LEAST_PART = 128  # packs: a few microseconds, which is what handing them to another core costs

ctypedef void (*Task)(Routing*, long first, long last) noexcept nogil

cdef struct Crew:
    Routing* routing
    long size
    Task task
    long count     # of its items
    long parts
    long offered   # parts, of all tasks so far
    long claimed
    long finished
    long dismissed
    long verdict


cdef bint take_part(Crew* crew) noexcept nogil:
    """Returns whether any was left."""
    cdef long part = read(&crew.claimed)
    if part >= read(&crew.offered):
        return False
    if claim(&crew.claimed, part):
        part -= crew.offered - crew.parts
        crew.task(crew.routing, crew.count*part//crew.parts, crew.count*(part + 1)//crew.parts)
        add(&crew.finished, 1)
    return True


cdef inline void share(Crew* crew, Task task, long count) noexcept nogil:
    cdef long rounds = 0
    if crew.size == 1 or count < 2*LEAST_PART:
        task(crew.routing, 0, count)
        return
    crew.task, crew.count, crew.parts = task, count, min(count//LEAST_PART, 8*crew.size)
    add(&crew.offered, crew.parts)
    while take_part(crew):
        pass
    while read(&crew.finished) < crew.offered:
        rounds += 1
        wait(rounds)


cdef void help_out(Crew* crew) noexcept nogil:
    cdef long rounds = 0
    while not read(&crew.dismissed):
        rounds = 0 if take_part(crew) else rounds + 1
        wait(rounds)
