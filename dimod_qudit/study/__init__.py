"""Compare formulations and samplers on your own model, or repeat the paper's experiments."""

from dimod_qudit.study.formulations import compare_formulations, measure_formulations
from dimod_qudit.study.plan import Settings
from dimod_qudit.study.runner import Study
from dimod_qudit.study.samplers import compare_samplers
from dimod_qudit.study.tables import write_csv

__all__ = [
    "Settings",
    "Study",
    "compare_formulations",
    "compare_samplers",
    "measure_formulations",
    "write_csv",
]
