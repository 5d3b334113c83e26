# The records that the kernel shares with wbgen's run time.

cdef enum:
    PAD = 576
    HALO = 512
    TABLE_TERMS = 10
    END_VALUE = 0
    END_OUTFLOW = 1
    END_FLUX = 2
    END_WALL = 3
    QUERY_F = 0
    QUERY_B = 1
    QUERY_DF = 2
    QUERY_LEVEL = 3
    QUERY_LIFT = 4
    QUERY_EQUILIBRIUM = 5
    QUERY_FLUX = 6
    QUERY_INVERSE = 7

cdef struct Piece:
    double low              # an interval of u on which f is monotone, and D too
    double high             # its other end
    double f_low            # f(low), infinite at an open end
    double f_high           # f(high)
    double sign             # +1 where f rises, -1 where it falls
    double start            # the branch of D that holds the piece: T stays within it
    double stop             # its other end
    double level_start      # the level at start
    double level_stop       # the level at stop
    double least            # a flux carried over a face is choked below this
    double most             # and above this

cdef struct Law:
    double* constants       # the parts of the formulas that hang on parameters alone
    Piece* pieces           # in rising order of u
    long piece_count        # how many
    double* rests           # the zeros of b that T could move: states at rest
    long rest_count         # how many; 0 switches the clip off
    double* bends           # the inflection points of f
    long bend_count         # how many
    double low              # the states
    double high             # their other end
    double lost_low         # a T at or below this has run off to an open end
    double lost_high        # likewise above
    double growth           # alpha of b = alpha f + beta, or of b/f' = alpha u + beta
    double offset           # beta
    long godunov            # faces use Godunov's flux, else Engquist and Osher's
    long stops              # T can stop at a sonic state or at an end of the states
    long invertible         # the closed inverse of the level passed its check
    long panels             # of the table of D; 0 if the closed form passed its check
    double* knots           # the panels' ends
    double* table           # a row a panel: centre, 2/width, value at the centre, coefficients

cdef struct Run:
    Law* law                # the law at this run's parameters
    long cells              # how many
    long periodic           # a ring
    long left               # how the left end is closed
    long right              # and the right one
    double* u               # the state; every array of cells has PAD more at each end
    double* spare           # takes the next state, and then trades places with u
    double* weights         # 1/(capacity dx), or NULL where all are equal
    double weight           # their one value, or the largest
    double* to_left         # the lift from each cell's z to its left neighbour's
    double* to_right        # and to its right neighbour's
    double calm_step        # no step in z is larger, except in the rough vectors
    int* clear              # for each vector, the first cell of the next rough one
    double* slopes          # standard scheme: z' dx, else NULL
    double* jumps           # order 2, 5: the jump of z at each cell's left face
    double* drop_left       # order 2, 5: a cell's z minus z at its left face
    double* drop_right      # and at its right face
    double* face_lifts      # order 2: rows of lifts to the left and right face, and back from each
    double* rises           # order 2: of z across each cell
    double* blends          # order 2: turns the differences beside a cell into half its central slope, or NULL
    double* steps           # order 5: z_j - z_(j-1)
    double* node_drops      # order 5: a row a Gauss node: the cell's z minus z there
    double* node_slopes     # order 5: a row a Gauss node: z' dx
    double* capacities      # order 5: capacity over its mean at the nodes and both faces, or NULL
    long stride             # from one row of cells to the next
    long terms              # of the source, each profile(x) * signal(t) * factor(x, t, u)
    double* profiles        # a row a term (and Gauss node), divided by the capacity
    long* factors           # each term's compiled factor, or -1
    double* positions       # a row of x a Gauss node
    double* plan            # a row a stage: dt, t, left datum, right datum, the terms' signals
    long plan_stride        # 0 if every stage has the same row
    double low              # a step that takes u below this is not accepted
    double high             # nor one that takes it above this
    double slack            # round-off that may be cut off at an end of the states
    long wary               # 1: cells near an end of the states stay constant; 2: all do
    long threads            # at most
    long tile               # cells a tile
    long depth              # steps a block, at most
    long pace               # steps a block that keep it short enough to interrupt
    long plain              # no fast paths
    void* interruption      # out: the exception that a signal handler raised inside a block, or NULL
    long refused            # out: a step left the range
    double least            # out: the range of the last state computed, accepted or not
    double most             # out: its other end; both are NaN if any cell is
    double held_least       # out: the range of u
    double held_most        # out: its other end
    double entered_left     # out: the flux through the left end, summed over time
    double entered_right    # out: and through the right end, counted inwards
    double carry_left       # what round-off left out of that sum
    double carry_right      # and of the other
    long cut                # out: the source pushed u beyond the states
