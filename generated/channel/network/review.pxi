# What the router needs to know to choose a pack's steps, and to judge those that it took.

cdef vec top_speed(vec low, vec high, Links* links) noexcept nogil:
    """The largest |f'| on the whole range."""
    cdef vec speed = splat(0.0)
    cdef vec* peak = links.rows + links.table.peaks
    cdef long k
    low, high = within_states(low, links), within_states(high, links)
    speed = vmax(vabs(df(high, &links.law)), vmax(vabs(df(low, &links.law)), speed))
    for k in range(links.table.peak_count):
        speed = select(between(peak[2*k], low, high), vmax(peak[2*k + 1], speed), speed)
    return speed


cdef inline mask find_range(Pack* pack, vec* least, vec* most) noexcept nogil:
    """Of each link's own cells. Returns whether they are all finite."""
    cdef vec u = pack.u[0]
    cdef mask finite = every_lane(True)
    cdef long row
    least[0] = most[0] = u
    for row in range(pack.rows):
        u = select(lt(splat(row), pack.cells), pack.u[row], u)
        least[0], most[0], finite = vmin(u, least[0]), vmax(u, most[0]), finite & lt(vabs(u), splat(INFINITY))
    return finite


cdef void review(Pack* pack, LinkLaws* laws, double noticeable, double duration) noexcept nogil:
    cdef Links links = links_of(pack, laws)
    cdef vec least, most
    cdef mask finite = find_range(pack, &least, &most)
    pack.speed = select(finite, top_speed(least, most, &links), splat(NAN))
    pack.largest = vmax(vabs(least), vabs(most))
    pack.seen = top_speed(pack.least, pack.most, &links)


cdef void evaluate(LinkLaws* laws, bint derivative, long first, long count, double* values) noexcept nogil:
    """Each value becomes f or f' there, by the law of its link. The values have room for whole vectors."""
    cdef Local law
    cdef long k, i, done = 0
    while done < count:
        for k in range(3):
            for i in range(LANES):
                (<double*>(law.constants + k))[i] = laws.table[k*laws.row_stride + (first + min(done + i, count - 1))*laws.link_stride]
        store(values + done, df(load(values + done), &law) if derivative else f(load(values + done), &law))
        done += LANES
