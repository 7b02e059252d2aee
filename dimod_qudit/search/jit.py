"""The released path of :func:`~dimod_qudit.search.compile.jit.entry_point`."""

from dimod_qudit.search.compile.jit import entry_point

__all__ = ["entry_point"]
