"""The exact solution of u_t + f(u)_x = 0 from a step, by the convex hull of f."""
