"""The compiled kernels that draw and measure moves. Importing any of them imports Numba."""
