"""The compiled kernels. They see only arrays, and importing any of them imports Numba."""
