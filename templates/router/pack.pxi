# A pack is up to LANES links that take the same steps, one link in each lane. Links are short, so vectors are filled
# across them. The router fills a pack and joins its ports; a law's kernel takes its steps.

cdef struct Port:  # one end of each link
    vec limit      # the supply at its start, or the demand at its end
    vec sum        # of the fluxes that its junction has passed during the link's step
    vec share      # of that step which each of them lasts; 0 at a wall
    vec total      # of the mean fluxes of the window's steps
    vec flux       # f of the state at the face
    vec state
    vec cell_flux  # order 2: f of the last cell's average
    vec beyond     # order 2: by how much f rises across the end, along the link; NaN if nothing lies there
    vec backwards  # the least negative limit that a junction met

cdef struct Pack:
    Port ports[2]
    vec cells      # how many each link has
    vec ratio      # dt/(capacity dx)
    vec least      # the range of u in this window
    vec most
    vec* law       # the rows of the laws' table
    vec* u         # a row a cell. A link with fewer cells than rows keeps the rest as they are.
    vec* fluxes    # a row a face; NULL unless order 2 or a gauge needs them
    vec* source    # du/dt free of u, and the weight of each factor; NULL if no link has a source
    vec* gains     # order 2: what a source that holds u adds to each cell
    long rows
    long fewest    # cells of any link
    long lanes     # in use. The others repeat the first, and stand still.
    long* links    # their numbers
    long level
    bint detailed
    bint metered
    double dt
    double linear_from   # the source is linear in t from here
    double linear_until  # up to here; its value there and its trend follow `source`
    vec sloped     # order 2: 1, or 0 for constant cells
    vec cut        # the most by which a source pushed u beyond the states
    # The kernel's review at the end of a window:
    vec seen       # the largest |f'| on the range
    vec speed      # the same for the cells as they are now; NaN if any is not finite
    vec stiffness  # the largest |d source/du| at the cells
    vec front      # the largest growth of a disturbance inside a front, per unit of its speed

ctypedef void (*OnPack)(Pack*, LinkLaws*) noexcept nogil
ctypedef void (*Review)(Pack*, LinkLaws*, double noticeable, vec* slowest) noexcept nogil
ctypedef void (*Evaluate)(LinkLaws*, bint derivative, long first, long count, double* values) noexcept nogil
