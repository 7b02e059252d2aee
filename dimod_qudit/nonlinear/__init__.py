"""Ocean's nonlinear models (``dwave.optimization.Model``), whose package is imported on use."""

from dimod_qudit.nonlinear.composite import NLComposite
from dimod_qudit.nonlinear.cqm import nl_to_cqm
from dimod_qudit.nonlinear.local import LocalNLSampler

__all__ = ["LocalNLSampler", "NLComposite", "nl_to_cqm"]
