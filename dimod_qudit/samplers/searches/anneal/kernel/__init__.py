"""The compiled kernels. They see only arrays, and importing any of them imports Numba."""

from dimod_qudit._extras import uninterrupted

# Numba that is cut off while it loads stays broken until Python is restarted.
with uninterrupted():
    from numba.core.registry import cpu_target
with uninterrupted():
    cpu_target.target_context.refresh()
