"""Rounds of sampling under penalties that a device of low precision can resolve."""

from dimod_qudit.samplers.composites.adaptive.composite import AdaptivePenaltyComposite

__all__ = ["AdaptivePenaltyComposite"]
