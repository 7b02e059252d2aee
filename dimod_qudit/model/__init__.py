"""The models: a quadratic function of bounded integers, and a constrained polynomial."""

from dimod_qudit.model.dqim import DQIM, DiscreteQuadraticIntegerModel
from dimod_qudit.model.polynomial_model import PolynomialModel

__all__ = ["DQIM", "DiscreteQuadraticIntegerModel", "PolynomialModel"]
