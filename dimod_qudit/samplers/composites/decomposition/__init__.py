"""Decomposition by feasible moves. The method is described in docs/decomposition.md."""

from dimod_qudit.samplers.composites.decomposition.composite import DecompositionComposite

__all__ = ["DecompositionComposite"]
