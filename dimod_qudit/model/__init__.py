"""The model: a quadratic function of bounded integers."""

from dimod_qudit.model.dqim import DQIM, DiscreteQuadraticIntegerModel

__all__ = ["DQIM", "DiscreteQuadraticIntegerModel"]
