# How the driver and the kernel read a medium. wbgen/abi/medium.py describes it.

cdef enum:  # the kernel's arrays. Each has room for a value a face, and for two groups beyond each end.
    FLUXES          # through each cell's left face, and then through the right end
    LISTED          # 1 at the ends, and at the faces that the driver lists; else 0
    LIMITS          # of the gates, where the marks are plain; else infinite
    ALIKE_UNTIL     # longs, for each group: the cell at which its run of plain groups ends, or 0. See one_pass.pxi.
    VALUES          # f of each cell
    LEFT_VALUES     # that flux at its left face
    RIGHT_VALUES
    LEFT_STATES     # order 5: u at its faces
    RIGHT_STATES
    DIFFERENCES     # order 2: of f across each face
    COURANTS        # f' dt/(capacity dx)
    SLOPE_SHARES    # turn the differences beside a cell into half its slope; 0 keeps the cell constant
    STAGNANT        # 1 in a cell beside a change of pattern, where the flow may come to a halt; else 0
    MIDDLES         # u half a step on
    POINT_RATES     # what point sources add to each cell
    GAINS           # du/dt by all sources
    CONDUCTANCES    # the diffusivity's factor over the distance between two centres, at each face
    HALF_CONDUCTANCES  # from each centre to its faces
    CONTACTS        # the faces at which the diffusivity jumps in x, and then -1
    TOTALS          # a stage's fluxes, with diffusion
    FIRST_TOTALS
    SUMS            # the fluxes' integral over time, up to a stage
    EARLIER_SUMS
    STAGE_STATES
    MISMATCHES      # order 5: its fluxes in a Steady state, less that state's flux
    ARRAYS

cdef enum:  # the pairs of rows of a medium's carries
    CELL_TO_LEFT   # from a cell's z to that of its left face
    CELL_TO_RIGHT
    SITE_TO_LEFT   # from the z of the site at its left face, which differs only at a jump, or at order 1
    SITE_TO_RIGHT

ctypedef long (*Refill)(Run*, double) noexcept nogil
ctypedef void (*Match)(Run*, Interface*, double) noexcept nogil


cdef inline Medium* medium_of(Run* run) noexcept nogil:
    return <Medium*>run.whole_law.medium


cdef inline double* array(Medium* medium, long number) noexcept nogil:
    return medium.arrays + number*medium.stride


cdef inline double* column_at(Medium* medium, long site) noexcept nogil:
    """The site's first row. The others follow at distances of GROUP, and the next sites' lie beside them."""
    return medium.blocks[site >> 3] + (site & (GROUP - 1))


cdef inline double at_site(Medium* medium, long site, long row) noexcept nogil:
    return column_at(medium, site)[row*GROUP]


cdef inline Outline* outline_at(Medium* medium, long site) noexcept nogil:
    return medium.outlines.at + <long>at_site(medium, site, SITE_OUTLINE)


cdef inline bint sites_differ(Medium* medium, long one, long other) noexcept nogil:
    """In f."""
    return (outline_at(medium, one) != outline_at(medium, other)
            or at_site(medium, one, SITE_SCALE) != at_site(medium, other, SITE_SCALE)
            or at_site(medium, one, SITE_SHIFT) != at_site(medium, other, SITE_SHIFT))


cdef inline double* carry_row(Run* run, long pair) noexcept nogil:
    """The stretches. The offsets are one row of cells further on."""
    return medium_of(run).carries + 2*pair*run.cells.stride


cdef inline double carried(double flux, long cell, long pair, Run* run) noexcept nogil:
    """Where b = alpha f + beta, a steady state changes f linearly on its way to another z."""
    if medium_of(run).carries == NULL:
        return flux
    return flux*carry_row(run, pair)[cell] + carry_row(run, pair)[run.cells.stride + cell]


cdef inline double uncarried(double flux, long cell, long pair, Run* run) noexcept nogil:
    if medium_of(run).carries == NULL:
        return flux
    return (flux - carry_row(run, pair)[run.cells.stride + cell])/carry_row(run, pair)[cell]


cdef inline double stretch_of(long cell, long pair, Run* run) noexcept nogil:
    """What `carried` does to a difference of two fluxes."""
    return 1 if medium_of(run).carries == NULL else carry_row(run, pair)[cell]


cdef inline double weight_of(long cell, Cells* cells) noexcept nogil:
    return cells.weight if cells.weights == NULL else cells.weights[cell]
