"""What is done to the result of every sampler and composite before the user sees it."""

import hashlib
import uuid
from collections.abc import Mapping
from typing import Any, NamedTuple

import dimod
import numpy as np

from dimod_qudit._warn import warn
from dimod_qudit.model import bridge
from dimod_qudit.program import Program
from dimod_qudit.program.misses import distances, with_one_of_each

# What a QPU reports, in microseconds.
_BILLED_TIMES = "qpu_access_time", "qpu_sampling_time"
_QPU_TIMES = (
    "qpu_access_overhead_time",
    "qpu_anneal_time_per_sample",
    "qpu_delay_time_per_sample",
    "qpu_programming_time",
    "qpu_readout_time_per_sample",
    "post_processing_overhead_time",
    "total_post_processing_time",
)


class RankedSampleSet(dimod.SampleSet):
    """Samples of a CQM, best first. If none is feasible, ``first`` is the nearest miss."""

    @property
    def first(self) -> Any:
        """The sample of lowest energy or, if none is feasible, row 0."""
        if len(self) and not np.any(self.data_vectors.get("is_feasible", True)):
            return next(self.data(sorted_by=None))
        return super().first


def ranked(sampleset: dimod.SampleSet, program: Program | None, mends: bool) -> dimod.SampleSet:
    """The feasible samples by energy, then the others. Without any, the nearest miss leads.

    With ``mends``, misses are first made to keep the discrete constraints, as Leap's do.
    ``program`` is the model if that is a CQM.
    """
    if program is None:
        return _sorted(type(sampleset), sampleset, sampleset.record.energy)
    keys: tuple[Any, ...] = ()
    if len(sampleset) and not sampleset.record.is_feasible.any():
        points = bridge.sample_columns(sampleset, program.variables)
        mended = with_one_of_each(program, points) if mends else points
        if count := int(sampleset.record.num_occurrences @ (mended != points).any(axis=1)):
            info, vectors = sampleset.info, bridge.unscored_vectors(sampleset)
            sampleset = program.sampleset(mended, {**info, "num_repaired": count}, **vectors)
        keys = distances(program, mended)
    record = sampleset.record
    return _sorted(RankedSampleSet, sampleset, record.energy, *keys, ~record.is_feasible)


def on_the_simplex(sampleset: dimod.SampleSet, program: Program) -> dimod.SampleSet:
    """Without the samples that miss their sum, since no ``is_feasible`` would tell of them."""
    keeps_sum = program.score(bridge.sample_columns(sampleset, program.variables))[2]
    if keeps_sum.all():
        return sampleset
    if not keeps_sum.any():
        warn("no sample has the sum_constraint; LocalHybridSampler always keeps it", RuntimeWarning)
    record = sampleset.record[keeps_sum]
    return dimod.SampleSet(record, sampleset.variables, sampleset.info, sampleset.vartype)


def _sorted(kind: type, sampleset: dimod.SampleSet, *keys: Any) -> dimod.SampleSet:
    order, record = np.lexsort(keys), sampleset.record
    if (np.diff(order) < 0).any():
        record = record[order]
    return kind(record, sampleset.variables, sampleset.info, sampleset.vartype)


def add_qpu_timing(info: dict[str, Any]) -> None:
    """Give ``timing`` the keys that programs for a QPU read. A device's bill is its access time."""
    if isinstance(timing := info.get("timing", {}), Mapping):
        billed = 1e6 * info.get("device_seconds", 0.0)
        times = dict.fromkeys(_QPU_TIMES, 0.0) | dict.fromkeys(_BILLED_TIMES, billed)
        info["timing"] = {**timing, **{k: time for k, time in times.items() if k not in timing}}


def problem_id(sampleset: dimod.SampleSet) -> str:
    """The service's name for the problem, or else a digest, since seeded results must be equal."""
    info, record = sampleset.info, sampleset.record
    if name := sampleset.wait_id() or info.get("problem_id") or (info.get("job_ids") or [""])[0]:
        return str(name)
    digest = hashlib.sha256(record.energy.tobytes() + record.sample[:1].tobytes())
    return str(uuid.UUID(bytes=digest.digest()[:16]))


class _Submission(NamedTuple):
    """A sample set takes its ``wait_id`` from the future that it was made of."""

    sampleset: dimod.SampleSet

    def done(self) -> bool:
        return self.sampleset.done()

    def result(self) -> dimod.SampleSet:
        return self.sampleset

    def wait_id(self, timeout: float | None = None) -> str:
        return self.sampleset.wait_id(timeout) or self.sampleset.info["problem_id"]


def with_wait_id(sampleset: dimod.SampleSet) -> dimod.SampleSet:
    """The samples, lazy if they were, whose ``wait_id()`` is ``info["problem_id"]`` as on Leap."""
    result = type(sampleset).from_future(_Submission(sampleset))
    if not bridge.is_lazy(sampleset):
        result.resolve()
    return result
