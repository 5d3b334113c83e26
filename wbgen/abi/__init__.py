"""What Python shares with the compiled driver and kernels. Their Cython declarations are printed from here."""
