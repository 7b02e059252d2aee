"""Fixed variables and prices on changes, for one call of any sampler."""

from dimod_qudit.samplers.replanning.replan import REPLAN_PARAMETERS, Replan

__all__ = ["REPLAN_PARAMETERS", "Replan"]
