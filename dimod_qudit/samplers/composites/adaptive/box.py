"""The grid of points that one round offers the child."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array


class Box(NamedTuple):
    """For each variable, ``levels`` evenly spaced values from ``lower`` to ``upper``."""

    lower: Array
    upper: Array
    levels: Array

    @classmethod
    def between(cls, lower: Array, upper: Array, most_levels: int) -> Box:
        """As fine as the integers, or as ``most_levels`` allows."""
        return cls(lower, upper, np.minimum(np.ceil(upper - lower) + 1, most_levels))

    @classmethod
    def around(cls, centre: Array, radius: Array, span: Array, most_levels: int) -> Box:
        """The part of ``0..span`` within ``radius`` of ``centre``."""
        lower, upper = np.floor(centre - radius), np.ceil(centre + radius)
        return cls.between(np.maximum(lower, 0), np.minimum(upper, span), most_levels)

    @property
    def step(self) -> Array:
        """The spacing of each variable's values; 0 for a constant."""
        return (self.upper - self.lower) / np.maximum(self.levels - 1, 1)

    def joined(self, other: Box) -> Box:
        """These variables, then those of ``other``."""
        return Box(*map(np.concatenate, zip(self, other, strict=True)))
