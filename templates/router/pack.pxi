# A pack is up to LANES links that take the same steps, one link in each lane. Links are short, so vectors are filled
# across them. The router fills a pack and joins its ports; a law's kernel takes its steps.

cdef struct Port:  # one end of each link, as its junction sees it
    vec limit  # the supply at its start, or the demand at its end
    vec sum    # of the fluxes that its junction has passed during the link's step
    vec share  # of that step which each of them lasts; 0 at a wall
    vec total  # of the mean fluxes of the window's steps

cdef struct Edge:  # what only outlets and order 2 need of it. It is as large as a Port, and lies two before it.
    vec state      # at the face
    vec flux       # f of that
    vec cell_flux  # order 2: f of the last cell's average
    vec beyond     # order 2: by how much f rises across the end, along the link; NaN if nothing lies there

cdef struct Pack:  # Whatever a plain step of order 1 reads comes last, next to the cells.
    vec seen       # from the kernel's review of a window: the largest |f'| on the range of u
    vec speed      # the same for the cells as they are now; NaN if any is not finite
    vec largest    # their largest |u|
    vec stiffness  # the largest |d source/du| at the cells
    vec front      # the largest growth of a disturbance inside a front, over its speed
    vec weight     # 1/(capacity dx)
    vec sloped     # order 2: 1, or 0 for constant cells
    vec least_flux # order 2: f of the least state
    vec cut        # the most by which a source pushed u beyond the states
    vec cells      # how many each link has
    Edge edges[2]
    Port ports[2]
    vec ratio      # dt/(capacity dx)
    vec least      # the range of u in this window
    vec most
    vec* law       # the rows of the laws' table
    vec* u         # a row a cell. A link with fewer cells than rows keeps the rest as they are.
    vec* fluxes    # a row a face; NULL unless order 2 or a gauge needs them
    vec* source    # du/dt free of u, and the weight of each factor; NULL if no link has a source
    vec* kept      # a row a cell, if the kernel asks: its f; during a step of order 2, what a source in u adds
    long rows
    long fewest    # cells of any link
    long level
    long traits    # of all its links together
    double dt
    double linear_from   # the source is linear in t from here
    double linear_until  # up to here; its value there and its trend follow `source`
    long lanes     # in use. The others repeat the first, and stand still.
    long* links    # their numbers
    long verdicts  # from the router's review: a bit for each that one of its links got
    double size    # the largest |u|
    double carried # and the largest |u| |f'|

ctypedef void (*OnPack)(Pack*, LinkLaws*) noexcept nogil
ctypedef void (*Review)(Pack*, LinkLaws*, double noticeable, double duration) noexcept nogil
ctypedef void (*Evaluate)(LinkLaws*, bint derivative, long first, long count, double* values) noexcept nogil
