"""What to tell a user whose paid run gave nothing usable."""

import dimod

from dimod_qudit._warn import warn

DECOMPOSE = "wrap the sampler in DecompositionComposite (solve --decompose)"


def warn_if_none_feasible(sampleset: dimod.SampleSet) -> None:
    """Warn about a device's samples of a penalized CQM if none of them is feasible."""
    record = sampleset.record
    if "is_feasible" in record.dtype.names and not record.is_feasible.any():
        warn(
            f"none of the device's {record.num_occurrences.sum()} reads is feasible. Raise "
            f"num_reads, or {DECOMPOSE}, which starts from a feasible point and keeps it so",
            RuntimeWarning,
        )
