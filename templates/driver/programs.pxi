# Evaluates a formula in x and t that was not compiled. A program is pairs of doubles, an instruction and its
# argument, in postfix order; a condition is 1 or 0. A negative argument names a table, whose rows lie that far
# behind it: their count, the points, the values and the slopes. The argument of CODE_X chooses among several inputs.

cdef enum:
    BATCH = 64  # points at a time, over which the cost of reading an instruction is spread


cdef vec function_of(long number, vec a) noexcept nogil:
    """In the order of PROGRAM_FUNCTIONS."""
    if number == 0: return vabs(a)
    if number == 1: return sign(a)
    if number == 2: return floor(a)
    if number == 3: return exp(a)
    if number == 4: return expm1(a)
    if number == 5: return log(a)
    if number == 6: return log1p(a)
    if number == 7: return erf(a)
    if number == 8: return erfc(a)
    if number == 9: return sin(a)
    if number == 10: return cos(a)
    if number == 11: return tan(a)
    if number == 12: return asin(a)
    if number == 13: return acos(a)
    if number == 14: return atan(a)
    if number == 15: return sinh(a)
    if number == 16: return cosh(a)
    if number == 17: return tanh(a)
    if number == 18: return asinh(a)
    if number == 19: return acosh(a)
    return atanh(a)


cdef inline double* rows_named(double* argument) noexcept nogil:
    return argument - <long>argument[0]


cdef inline long points_up_to(double* rows, double at) noexcept nogil:
    """How many of a table's points are not beyond `at`."""
    cdef double* points = rows + 1
    cdef long half, low = 0, left = <long>rows[0]
    while left > 1:
        half = left >> 1
        low += half if points[low + half] <= at else 0
        left -= half
    return low + (points[low] <= at)


cdef void read_table(double* rows, double* values, long count) noexcept nogil:
    """Replace each argument by the table's value. Beyond its ends the table keeps its end values."""
    cdef long k, row = 0, size = <long>rows[0]
    cdef double* points = rows + 1
    cdef double at
    for k in range(count):
        at = points[0] if values[k] < points[0] else points[size - 1] if values[k] > points[size - 1] else values[k]
        if not (row + 1 < size and points[row] <= at < points[row + 1]):  # neighbours mostly share their row
            row = max(points_up_to(rows, at) - 1, 0)
        values[k] = points[size + row] + points[2*size + row]*(at - points[row])


cdef inline vec whole_power(vec a, long exponent) noexcept nogil:
    cdef vec result = splat(1.0)
    cdef long left = max(exponent, -exponent)
    while left:
        if left & 1:
            result = result*a
        a, left = a*a, left >> 1
    return result if exponent > 0 else splat(1.0)/result


cdef inline vec operation_on(long code, vec a, vec b) noexcept nogil:
    cdef vec zero = splat(0.0), one = splat(1.0)
    if code == CODE_ADD: return a + b
    if code == CODE_MUL: return a*b
    if code == CODE_MIN: return smaller(a, b)
    if code == CODE_MAX: return larger(a, b)
    if code == CODE_LT: return select(lt(a, b), one, zero)
    if code == CODE_LE: return select(le(a, b), one, zero)
    if code == CODE_EQ: return select(eq(a, b), one, zero)
    # `pow` reads any negative base as round-off.
    return select(lt(a, splat(-1e-9)) & ~eq(floor(b), b), splat(NAN), pow(a, b))


cdef double* run_batch(double* program, double* x, double t, long count, double* values) noexcept nogil:
    """Returns where the program ends."""
    cdef double stack[MOST_DEPTH][BATCH]
    cdef double* top = &stack[0][0] - BATCH
    cdef long k, code, vectors = (count + LANES - 1)//LANES
    while program[0] != CODE_STOP:
        code = <long>program[0]
        if code == CODE_FUNCTION and program[1] < 0:
            read_table(rows_named(program + 1), top, count)
            program += 2
            continue
        top += BATCH if code <= CODE_T else 0 if code <= CODE_WHOLE_POWER else -2*BATCH if code == CODE_SELECT else -BATCH
        for k in range(vectors):
            k *= LANES
            if code <= CODE_T:
                store(top + k, load(x + <long>program[1] + k) if code == CODE_X else splat(t if code == CODE_T else program[1]))
            elif code == CODE_FUNCTION:
                store(top + k, function_of(<long>program[1], load(top + k)))
            elif code == CODE_WHOLE_POWER:
                store(top + k, whole_power(load(top + k), <long>program[1]))
            elif code == CODE_SELECT:  # the `else` comes first, so that a long Piecewise needs no deep stack
                store(top + k, select(eq(load(top + BATCH + k), splat(0.0)), load(top + k), load(top + 2*BATCH + k)))
            else:
                store(top + k, operation_on(code, load(top + k), load(top + BATCH + k)))
        program += 2
    memcpy(values, top, count*sizeof(double))
    return program + 2


cdef double* run_program(double* program, double* x, double t, long count, double* values) noexcept nogil:
    """x has room for whole groups. Returns where the program ends."""
    cdef long start = 0
    while start + BATCH < count:
        run_batch(program, x + start, t, BATCH, values + start)
        start += BATCH
    return run_batch(program, x + start, t, count - start, values + start)


cdef double value_of_program(double* program, double x, double t) noexcept nogil:
    """At one point. A rating curve or a point source has u in the place of x."""
    cdef double points[GROUP]
    cdef double value
    store(points, splat(x))
    run_batch(program, points, t, 1, &value)
    return value
