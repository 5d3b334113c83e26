"""Many solves of one solver: sweeps and convergence studies. Private; use wbgen.sweep and wbgen.converge."""
