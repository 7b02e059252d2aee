"""The library's advice in the words of the command line."""

# The library names the way out in Python's terms.
_FLAGS = {
    "real_step=": "--real-step",
    "num_levels=": "--num-levels",
    "sum_constraint=": "--sum-constraint",
    "Take num_reads=": "--num-reads",
    "states with num_reads=": "--num-reads",
    "Raise num_reads": "--num-reads",
    "as initial_states": "--start",
    "raise time_limit": "--time-limit",
    "lower lagrange_multiplier": "--lagrange-multiplier",
    "or use AdaptivePenaltyComposite": "solve --adaptive",
    "exceed_allocation=": "--exceed-allocation",
    "cqm.set_lower_bound": "add the bound to the model's file",
    "cqm.set_upper_bound": "add the bound to the model's file",
    "IntegerAnnealingSampler": "--sampler anneal",
    "SCIPSolver": "--sampler scip",
    "Dirac3Emulator": "solve --sampler dirac3-emulator",
}
# What has no flag is not advised.
_PYTHON_ONLY = {
    "raise max_bytes to read it": "make the model smaller, or read it from Python",
    "max_terms=": "the limit of ",
    " or raise max_terms": " or make the model smaller",
    "raise max_states, ": "",
    " leave plan=True,": "",
    " of cqm_to_quio": " with --to quio",
}


def with_flags(message: str) -> str:
    """A message of the library, with the command line's words for its advice."""
    for advice, instead in _PYTHON_ONLY.items():
        message = message.replace(advice, instead)
    flags = dict.fromkeys(flag for name, flag in _FLAGS.items() if name in message)
    return f"{message} (on the command line: {', '.join(flags)})" if flags else message
