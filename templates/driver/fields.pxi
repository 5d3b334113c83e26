# A field is a part of the source in x and t that is no product, such as a storm that moves. Its average over each
# cell and step is taken here. Its guards are 0 where it jumps or peaks, so no narrow feature is missed. A table
# in it kinks or jumps wherever its argument passes one of its points.

cdef extern from *:
    const double NODE "0.1127016653792583"  # the first of Gauss's three on (0, 1)

cdef struct Field:
    Cells* cells
    double* program
    long guards
    long tables
    double* x       # rows of `room`: the edges, and the cells' three Gauss nodes
    double* values  # the field there; then two rows of guards, and one of flags
    long room
    double size     # its largest value at this time


cdef inline double gauss_mean(double first, double middle, double last) noexcept nogil:
    return middle + (5.0/18.0)*((first - middle) + (last - middle))


cdef inline bint is_resolved(double left, double first, double middle, double last, double right, double size) noexcept nogil:
    """Simpson's rule agrees to 1e-6, which leaves Gauss's right to about 1e-9."""
    return not fabs(middle + ((left - middle) + (right - middle))/6 - gauss_mean(first, middle, last)) > 1e-6*size


cdef inline bint differ(double a, double b) noexcept nogil:
    return (a < 0) != (b < 0) or (a > 0) != (b > 0)


cdef inline double point_between(double* rows, double a, double b) noexcept nogil:
    """The middle one of a table's points between two arguments, or NaN if there is none."""
    cdef long first = points_up_to(rows, a), last = points_up_to(rows, b)
    return NAN if first == last or isnan(a + b) else rows[1 + (first + last - 1)//2]


cdef double integral_between(Field* field, double t, double low, double high, long depth) noexcept nogil:
    """Split at the zeros of the guards and the points of the tables, and then in halves until each part is resolved."""
    cdef double x[GROUP]
    cdef double values[GROUP]
    cdef double guard[GROUP]
    cdef double width = high - low, inside = 1e-15*max(fabs(low), fabs(high)) + 1e-14*width, split = NAN
    cdef double point
    cdef long k
    if field.tables:  # past the round-off of the argument, or each point would be closed in on, again and again
        inside += 1e-9*width
    if width < 8*inside:
        return 0
    x[0], x[1], x[2], x[3] = low + inside, low + NODE*width, low + 0.5*width, high - NODE*width
    x[4] = x[5] = x[6] = x[7] = high - inside
    cdef double* program = run_program(field.program, x, t, 5, values)
    for k in range(field.guards):
        program = run_program(program, x, t, 5, guard)
        if differ(guard[0], guard[4]) and isnan(split):
            split = x[0] + (x[4] - x[0])*guard[0]/(guard[0] - guard[4])
            if depth % 2 or not low < split < high:  # the secant alone can creep
                split = x[2]
    for k in range(field.tables if isnan(split) else 0):
        program = run_program(program, x, t, 5, guard)
        point = point_between(rows_named(program - 1), guard[0], guard[4])
        if not isnan(point):
            split = x[0] + (x[4] - x[0])*(point - guard[0])/(guard[4] - guard[0])
            if depth > 24 and depth % 2:  # the secant alone can creep
                split = x[2]
            break
    for k in range(5):
        field.size = fmax(field.size, fabs(values[k])) if isfinite(values[k]) else field.size
    if isnan(split) and not is_resolved(values[0], values[1], values[2], values[3], values[4], field.size):
        split = x[2]
    if isnan(split) or depth > 60:
        return width*gauss_mean(values[1], values[2], values[3])
    return integral_between(field, t, low, split, depth + 1) + integral_between(field, t, split, high, depth + 1)


cdef void add_means(Field* field, double t, double weight, double* means) noexcept nogil:
    """Add the cell averages at one time. The values at the nodes stay in field.values."""
    cdef long j, k, count = field.cells.count, room = field.room
    cdef double* edges = field.x
    cdef double* at = field.values
    cdef double* guard = at + 4*room
    cdef double* special = at + 6*room
    cdef double* program = run_program(field.program, edges, t, count + 1, at)
    for k in range(1, 4):
        run_program(field.program, edges + k*room, t, count, at + k*room)
    field.size = 0
    for j in range(count):
        field.size = max(field.size, fabs(at[2*room + j]))
        special[j] = 0
    for k in range(field.guards):
        program = run_program(program, edges, t, count + 1, guard)
        for j in range(count):
            if differ(guard[j], guard[j + 1]):
                special[j] = 1
    for k in range(field.tables):
        program = run_program(program, edges, t, count + 1, guard)
        for j in range(count):
            if not isnan(point_between(rows_named(program - 1), guard[j], guard[j + 1])):
                special[j] = 1
    cdef double size = field.size
    for j in range(count):
        if special[j] or not is_resolved(at[j], at[room + j], at[2*room + j], at[3*room + j], at[j + 1], size):
            at[room + j] = at[2*room + j] = at[3*room + j] = integral_between(field, t, edges[j], edges[j + 1], 0)/(edges[j + 1] - edges[j])
        means[j] += weight*gauss_mean(at[room + j], at[2*room + j], at[3*room + j])


cdef double time_to_split(Field* field, double start, double stop) noexcept nogil:
    """A time between the two if a guard's zero, or a table's point, passes two edges in a row. Else NaN."""
    cdef long j, k, count = field.cells.count
    cdef double low, high, point, inside = 1e-15*fabs(stop) + 1e-13*(stop - start)
    cdef double* early = field.values + 4*field.room
    cdef double* late = early + field.room
    cdef double* program = run_program(field.program, field.x, start, 1, early)
    for k in range(field.guards):
        run_program(program, field.x, start + inside, count + 1, early)
        program = run_program(program, field.x, stop - inside, count + 1, late)
        for j in range(count):
            if differ(early[j], late[j]) and differ(early[j + 1], late[j + 1]):
                return start + 0.5*(stop - start)
    inside += 1e-9*(stop - start)
    for k in range(field.tables if stop - start > 8*inside else 0):
        run_program(program, field.x, start + inside, count + 1, early)
        program = run_program(program, field.x, stop - inside, count + 1, late)
        for j in range(count):  # both edges pass the arguments from low to high
            low = max(min(early[j], late[j]), min(early[j + 1], late[j + 1]))
            high = min(max(early[j], late[j]), max(early[j + 1], late[j + 1]))
            point = point_between(rows_named(program - 1), low, high) if low < high else NAN
            if isnan(point):
                continue
            if early[j] != early[j + 1] or late[j] != late[j + 1]:
                return start + 0.5*(stop - start)
            # A table in t alone: the whole field turns when its argument is at the point.
            return start + inside + (stop - start - 2*inside)*(point - early[j])/(late[j] - early[j])
    return NAN


cdef void add_over_time(Field* field, double start, double stop, double weight, long depth, double* means) noexcept nogil:
    cdef double share, width = stop - start
    cdef double split = time_to_split(field, start, stop) if depth < 36 else NAN  # to 1e-11 of the step, by halves
    if start < split < stop:
        share = (split - start)/width
        add_over_time(field, start, split, share*weight, depth + 1, means)
        add_over_time(field, split, stop, (1 - share)*weight, depth + 1, means)
        return
    add_means(field, start + NODE*width, weight*(5.0/18.0), means)
    add_means(field, start + 0.5*width, weight*(8.0/18.0), means)
    add_means(field, stop - NODE*width, weight*(5.0/18.0), means)


cdef void fill_stage_rows(Field* field, double start, double stop, double* rows, double* means) noexcept nogil:
    """Order 5: a row for each of three times and three nodes, unless the field moves too far for a parabola in time."""
    cdef long j, k, node, stride = field.cells.stride
    cdef bint far = not isnan(time_to_split(field, start, stop))
    if far:
        add_over_time(field, start, stop, 1, 0, means)
    for k in range(3):
        if not far:
            add_means(field, start + (0.5 + (k - 1)*(0.5 - NODE))*(stop - start), 0, means)
        for node in range(3):
            for j in range(field.cells.count):
                rows[(3*k + node)*stride + j] = (8.0 if node == 1 else 5.0)/18*(means[j] if far else field.values[(node + 1)*field.room + j])


cdef long fill_fields(Run* run, double start, double stop, double* memory) noexcept nogil:
    """Put the fields' profiles for one step into their rows."""
    cdef Cells* cells = &run.cells
    cdef long j, k, number, count = cells.count, room = field_room(run), each = run.source.nodes*run.source.nodes
    cdef Field field = Field(cells, NULL, 0, 0, memory, memory + 4*room, room, 0)
    cdef double* means = memory + 11*room
    cdef double* next_field = run.source.programs
    cdef double* rows = run.source.profiles + (run.source.count*run.source.nodes - run.source.fields*each)*cells.stride
    cdef double* row
    for j in range(room):
        memory[j] = cells.edges[min(j, count)]
        for k in range(3):
            memory[(k + 1)*room + j] = cells.edges[min(j, count - 1)] + (0.5 + (k - 1)*(0.5 - NODE))*(cells.edges[min(j + 1, count)] - cells.edges[min(j, count - 1)])
    for number in range(run.source.fields):
        field.guards, field.tables, field.program = <long>next_field[0], <long>next_field[1], next_field + 3
        next_field = field.program + <long>next_field[2]
        for j in range(count):
            means[j] = 0
        if each == 1:
            add_over_time(&field, start, stop, 1, 0, means)
            memcpy(rows, means, count*sizeof(double))
        else:
            fill_stage_rows(&field, start, stop, rows, means)
        for k in range(each):
            row = rows + k*cells.stride
            for j in range(count):
                if not isfinite(row[j]):
                    return breakdown(run, STATUS_SOURCE_NOT_FINITE, 0.5*(cells.edges[j] + cells.edges[j + 1]), False)
                row[j] *= (cells.edges[j + 1] - cells.edges[j])*(cells.weight if cells.weights == NULL else cells.weights[j])
            for j in range(4*GROUP if cells.periodic else 0):
                row[count + j], row[-1 - j] = row[j], row[count - 1 - j]
        rows += each*cells.stride
    return STATUS_FINE


cdef inline long field_room(Run* run) noexcept nogil:
    return run.cells.count + 2*GROUP if run.source.fields else 0


cdef void fill_field_signals(Run* run, double* rows, long stride) noexcept nogil:
    """Order 5 has three terms a field. Their signals make the parabola through the three times, at each stage's time."""
    cdef long stage, k, first = ROW_SOURCE + run.source.count - run.source.fields*run.source.nodes
    cdef double s, gap = 0.5 - NODE
    for stage in range(run.method.stages):
        s = (STAGES_OF_5.times[stage] - 0.5)/gap
        for k in range(run.source.fields*run.source.nodes):
            if run.source.nodes == 1:
                rows[stage*stride + first + k] = 1
            else:
                rows[stage*stride + first + k] = 1 - s*s if k % 3 == 1 else 0.5*s*(s + k % 3 - 1)
