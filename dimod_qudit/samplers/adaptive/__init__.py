"""Rounds of sampling under penalties that a device of low precision can resolve."""

from dimod_qudit.samplers.adaptive.composite import AdaptivePenaltyComposite

__all__ = ["AdaptivePenaltyComposite"]
