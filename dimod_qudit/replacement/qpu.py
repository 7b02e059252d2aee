"""What a QPU and its embedding composites become. Each variable is a chain of one, never broken."""

from contextvars import ContextVar
from typing import Any, NoReturn

import dimod
import numpy as np

from dimod_qudit._checks import whole_number
from dimod_qudit._warn import warn
from dimod_qudit.replacement.clients import NoClient, NoSolver, StandIns
from dimod_qudit.replacement.substitute import current
from dimod_qudit.samplers import LocalHybridSampler
from dimod_qudit.samplers.composites.rounds.child import stack
from dimod_qudit.samplers.leap import QPU_KEYWORDS
from dimod_qudit.samplers.named import local_sampler

_EMBEDDING = "dwave.system.composites.embedding"
# Programs call a QPU many times, and expect an answer at once.
_STALL_SECONDS, _SWEEPS = 0.25, 100
# The usual ranges, which programs scale their models to. Any value is accepted.
_RANGES = {"h_range": [-4.0, 4.0], "j_range": [-1.0, 1.0], "extended_j_range": [-2.0, 1.0]}

_is_embedded = ContextVar("is_embedded", default=False)


def _no_qubits(what: str) -> str:
    return (
        f"{what} needs the qubits of a real QPU, and {current().title} stands in for it. A model "
        "runs under EmbeddingComposite(DWaveSampler()) or DWaveCliqueSampler()"
    )


def _refused(what: str) -> property:
    def refuse(self: Any) -> NoReturn:
        raise RuntimeError(_no_qubits(f"{type(self).__name__}.{what}"))

    return property(refuse)


class _QPUProperties(dict[str, Any]):
    def __missing__(self, name: str) -> NoReturn:
        raise KeyError(_no_qubits(f"the property {name!r}"))

    def copy(self) -> "_QPUProperties":
        return _QPUProperties(self)


def _reads(bqm: dimod.BQM, num_reads: int = 1, **parameters: Any) -> dimod.SampleSet:
    substitute, reads = current(), whole_number("num_reads", num_reads)
    parameters = {name: parameters[name] for name in parameters.keys() - QPU_KEYWORDS}
    parameters |= substitute.taken({"num_reads": reads})
    seconds = LocalHybridSampler().min_time_limit(bqm)
    if not substitute.is_hybrid:
        return substitute.sample("sample", bqm, seconds, **parameters)
    if substitute.time_limit is None:
        parameters["stall_seconds"] = _STALL_SECONDS * seconds
    found = substitute.sample("sample", bqm, seconds, **parameters)
    if not bqm.num_variables:
        return found
    parts = [found.lowest().truncate(reads)]
    if missing := reads - len(parts[0]):
        # Programs count on their number of reads, and look through them for a valid one.
        annealer = local_sampler("neal")
        is_flat = not (any(bqm.linear.values()) or any(bqm.quadratic.values()))
        temperatures = {"beta_range": (1, 1)} if is_flat else {}  # or it would warn
        parts.append(annealer.sample(bqm, num_reads=missing, num_sweeps=_SWEEPS, **temperatures))
    rows = np.vstack([part.samples(sorted_by=None)[:, list(bqm.variables)] for part in parts])
    return dimod.SampleSet.from_samples_bqm((rows, bqm.variables), bqm, info=found.info)


def _qpu(_: type) -> dict[str, Any]:
    def __init__(self: Any, failover: bool = False, retry_interval: float = -1, **_: Any) -> None:
        self.failover, self.retry_interval = failover, retry_interval
        properties = _QPUProperties(_RANGES, category="qpu", chip_id=current().title)
        properties["parameters"] = dict.fromkeys(["num_reads", *sorted(QPU_KEYWORDS)], "")
        self.client, self.solver = NoClient(), NoSolver(properties)

    def sample(self: Any, bqm: dimod.BQM, warnings: Any = None, **parameters: Any) -> Any:
        if not _is_embedded.get():
            # On this error, AutoEmbeddingComposite tries again as an EmbeddingComposite.
            error = dimod.exceptions.BinaryQuadraticModelStructureError
            raise error(_no_qubits("sampling without an embedding"))
        is_raw = parameters.get("answer_mode") == "raw"
        sampleset = _reads(bqm, **parameters)
        if is_raw:
            return sampleset
        return sampleset.aggregate().truncate(len(sampleset))  # best first

    return {
        "__init__": __init__,
        "sample": sample,
        "sample_ising": dimod.Sampler.sample_ising,
        "trigger_failover": lambda self: None,
        "validate_anneal_schedule": lambda self, anneal_schedule: None,
        **{name: _refused(name) for name in ("nodelist", "edgelist", "to_networkx_graph")},
    }


def _has_qpu(sampler: Any) -> bool:
    from dwave.system.samplers.dwave_sampler import DWaveSampler

    return any(isinstance(layer, DWaveSampler) for layer in stack(sampler))


def _embedded(
    child: Any,
    bqm: dimod.BQM,
    chain_strength: Any = None,
    chain_break_method: Any = None,
    chain_break_fraction: bool = True,
    embedding_parameters: Any = None,
    return_embedding: bool | None = None,
    warnings: Any = None,
    **parameters: Any,
) -> dimod.SampleSet:
    token = _is_embedded.set(True)
    try:
        sampleset = child.sample(bqm, **parameters)
        sampleset.resolve()
    finally:
        _is_embedded.reset(token)
    if chain_break_fraction:
        vectors = sampleset.data_vectors | {"chain_break_fraction": np.zeros(len(sampleset))}
        samples, info = (sampleset.record.sample, sampleset.variables), sampleset.info
        sampleset = dimod.SampleSet.from_samples(samples, sampleset.vartype, info=info, **vectors)
    if return_embedding:
        sampleset.info["embedding_context"] = {
            "embedding": {v: (v,) for v in bqm.variables},
            "chain_strength": chain_strength,
            "chain_break_method": None,
            "embedding_parameters": embedding_parameters or {},
        }
    return sampleset


def _embedding(kind: Any) -> dict[str, Any]:
    """Over any other structured sampler, such as Ocean's mock, it works as it always does."""
    construct, embed = kind.__init__, kind.sample

    def __init__(self: Any, child_sampler: Any, *arguments: Any, **options: Any) -> None:
        if not _has_qpu(child_sampler):
            return construct(self, child_sampler, *arguments, **options)
        return construct(
            self,
            child_sampler,
            find_embedding=lambda edges, *_, **__: {v: (v,) for edge in edges for v in edge},
            child_structure_search=lambda _: dimod.core.structured._Structure([], [], {}),
        )

    def sample(self: Any, bqm: dimod.BQM, *arguments: Any, **parameters: Any) -> Any:
        if not _has_qpu(self):
            return embed(self, bqm, *arguments, **parameters)
        if len(arguments) < 5 and parameters.get("return_embedding") is None:
            parameters["return_embedding"] = self.return_embedding_default
        return _embedded(self.child, bqm, *arguments, **parameters)

    return {"__init__": __init__, "sample": sample}


def _fixed_embedding(kind: Any) -> dict[str, Any]:
    fix, adjacency = kind._fix_embedding, kind.adjacency.fget

    def _fix_embedding(self: Any, embedding: Any) -> None:
        if not _has_qpu(self):
            return fix(self, embedding)
        self.embedding = self.properties["embedding"] = embedding

    def neighbours(self: Any) -> Any:
        return _refused("adjacency").__get__(self) if _has_qpu(self) else adjacency(self)

    return {"_fix_embedding": _fix_embedding, "adjacency": property(neighbours)}


def _clique(_: type) -> dict[str, Any]:
    def sample(self: Any, bqm: dimod.BQM, chain_strength: Any = None, **parameters: Any) -> Any:
        return _embedded(self.child, bqm, chain_strength, **parameters)

    return {"sample": sample, "target_graph": _refused("target_graph")}


def _inspector(module: Any) -> dict[str, Any]:
    def show(*_: Any, **__: Any) -> None:
        warn("the inspector is not opened, since no real QPU has answered", RuntimeWarning)

    names = "show", "show_qmi", "show_bqm_response", "show_bqm_sampleset"
    return dict.fromkeys(names, show) if hasattr(module, "show") else {}


STAND_INS: StandIns = {
    "dwave.system.samplers.dwave_sampler:DWaveSampler": _qpu,
    "dwave.system.samplers.clique:DWaveCliqueSampler": _clique,
    f"{_EMBEDDING}:EmbeddingComposite": _embedding,
    f"{_EMBEDDING}:LazyFixedEmbeddingComposite": _fixed_embedding,
    "dwave.inspector": _inspector,
}
