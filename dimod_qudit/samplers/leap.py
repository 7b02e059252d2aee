"""The interface of Leap's hybrid samplers, which every sampler and composite here has."""

import time
from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import dimod

from dimod_qudit._warn import warn
from dimod_qudit.convert import poly_to_cqm
from dimod_qudit.model import DQIM, PolynomialModel, terms
from dimod_qudit.program import Program, checker, read
from dimod_qudit.samplers import cases, lazy, results
from dimod_qudit.samplers.replanning import Replan
from dimod_qudit.samplers.runaways import warn_of_runaway

MODELS: dict[str, type] = {
    "sample": dimod.BinaryQuadraticModel,
    "sample_dqim": DQIM,
    "sample_cqm": dimod.ConstrainedQuadraticModel,
    "sample_dqm": dimod.DiscreteQuadraticModel,
    "sample_poly": PolynomialModel,
}
# What sample_poly and sample_continuous take besides.
_TERMS: dict[str, Any] = {
    "sample_poly": Mapping,
    "sample_continuous": dimod.QuadraticModel | Mapping,
}

# What dwave-cloud-client's Client takes, and Leap's samplers pass on to it.
_CONNECTION_KEYWORDS = frozenset(
    """
    cache_enabled cache_home client client_cert client_cert_key compress_qpu_problem_data
    config_file connection_close defaults endpoint headers http_retry_backoff_factor
    http_retry_backoff_max http_retry_connect http_retry_read http_retry_redirect http_retry_status
    http_retry_total leap_api_endpoint leap_client_id metadata_api_endpoint permissive_ssl
    poll_backoff_base poll_backoff_max poll_backoff_min poll_pause poll_strategy poll_wait_time
    polling_timeout profile proxy region request_timeout solver token
    """.split()  # noqa: SIM905
)
# What DWaveSampler, its embedding composites and KerberosSampler take, besides num_reads and label.
QPU_KEYWORDS = frozenset(
    """
    anneal_offsets anneal_schedule annealing_time answer_mode auto_scale beta chains fast_anneal
    flux_biases flux_drift_compensation h_gain_schedule initial_state max_answers
    num_spin_reversal_transforms postprocess programming_thermalization readout_thermalization
    reduce_intersample_correlation reinitialize_state warnings
    chain_break_fraction chain_break_method chain_strength embedding_parameters return_embedding
    convergence energy_threshold init_sample max_iter max_subproblem_size max_time qpu_params
    qpu_reads qpu_sampler sa_reads sa_sweeps tabu_timeout
    """.split()  # noqa: SIM905
)
LEAST_SECONDS, _SECONDS_PER_BIAS = 1.0, 1e-6


class Solver(NamedTuple):
    """What Leap's programs read from ``sampler.solver``."""

    name: str
    properties: dict[str, Any]

    @property
    def id(self) -> str:
        """The older word for the name."""
        return self.name


class Call:
    """A model as it was given, and the moment from which a time limit counts."""

    def __init__(
        self, model: Any, allow_impossible: bool = False, began: float | None = None
    ) -> None:
        self.model, self.began = model, began or time.perf_counter()
        self._allow_impossible = allow_impossible

    @cached_property
    def program(self) -> Program:
        """The model in arrays, which no later change of the model reaches."""
        return read(self.model, self._allow_impossible)


class _NoFilter:
    """A new empty dict at each reading, since programs add their own features to it."""

    def __get__(self, instance: object, owner: type) -> dict[str, Any]:
        return {}


class LeapSampler(dimod.Sampler, dimod.PolySampler):
    """The methods and keywords that programs written for Leap's hybrid samplers use.

    Every ``sample`` method takes ``time_limit``, which may be None, and ``label``, which comes
    back as ``info["problem_label"]``. The constructor takes Leap's connection keywords
    (``profile``, ``solver``, ``token`` and so on), and neither keeps nor sends them. The keywords
    of a QPU or of Kerberos, such as ``chain_strength``, are ignored with a warning.

    They also take ``fixed_variables``, a mapping of values to hold in this call, and
    ``change_penalty``, the price of each change from ``initial_states``: one number, or a mapping
    by variable. See :doc:`/running`.

    Row 0 of a result is its best, unless each read has one of the ``initial_states`` as its start.
    """

    #: What Leap selects a solver by. There is nothing to select here.
    default_solver = _NoFilter()
    # Whether read i starts from initial state i where an `initial_states_generator` is taken, and
    # whether misses are made to keep their discrete constraints.
    _pairs_reads_with_starts = _mends_misses = True
    # Whether a row that cannot hold gives near misses, and not an InfeasibleError.
    _gives_misses = False
    # Whether `_serve` takes a PolynomialModel. If not, it gets the CQM of `poly_to_cqm`.
    _takes_polynomials = False
    # Whether REAL variables need a `real_step`.
    _needs_grid = False
    # What stands for a `time_limit` that was not given.
    _no_time_limit: Any = None

    def __init__(self, **connection: Any) -> None:
        check_connection(self, connection)

    @property
    def solver(self) -> Solver:
        """A record whose ``name`` is that of this sampler's class."""
        return Solver(type(self).__name__, self.properties)

    def min_time_limit(self, model: Any) -> float:
        """The seconds worth giving this model at least. A shorter ``time_limit`` is accepted."""
        return LEAST_SECONDS + _SECONDS_PER_BIAS * _count_biases(model)

    def sample(
        self, bqm: dimod.BinaryQuadraticModel, time_limit: float | None = None, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a BINARY or SPIN model."""
        return self._enter("sample", bqm, time_limit, parameters)

    def sample_dqim(
        self, dqim: DQIM, time_limit: float | None = None, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample an integer model."""
        return self._enter("sample_dqim", dqim, time_limit, parameters)

    def sample_cqm(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        time_limit: float | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Sample a constrained model. The result has the form of ``LeapHybridCQMSampler``'s."""
        return self._enter("sample_cqm", cqm, time_limit, parameters)

    def sample_dqm(
        self, dqm: dimod.DiscreteQuadraticModel, time_limit: float | None = None, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a discrete model, returning cases as ``LeapHybridDQMSampler`` does.

        It is sampled as a CQM with a bit for each case. Where a sample sets several bits of a
        variable or none, the cheapest of those cases by linear bias is taken, and
        ``info["num_repaired"]`` counts the sample.
        """
        for name in "compress", "compressed":  # they concern Leap's upload
            parameters.pop(name, None)
        return self._enter("sample_dqm", dqm, time_limit, parameters)

    def sample_poly(
        self, polynomial: PolynomialModel | dimod.BinaryPolynomial | Mapping, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a polynomial of any degree. A :class:`PolynomialModel` gets a CQM's result.

        A mapping from tuples of labels to biases is one of integers, where ``("x", "x")`` is a
        square. ``bounds`` then maps each label to its least and greatest value, or is one such
        pair for all.
        """
        time_limit = parameters.pop("time_limit", self._no_time_limit)
        return self._enter("sample_poly", polynomial, time_limit, parameters)

    def sample_continuous(
        self, model: dimod.QuadraticModel | Mapping, sum_constraint: float = 1, **parameters: Any
    ) -> dimod.SampleSet:
        """Minimize over real variables that sum to ``sum_constraint``.

        ``model`` is a QuadraticModel of REAL variables, or a mapping from tuples of labels to
        biases, whose variables are at least 0. ``("x", "x")`` is a square.
        """
        time_limit = parameters.pop("time_limit", self._no_time_limit)
        parameters["sum_constraint"] = sum_constraint
        return self._enter("sample_continuous", model, time_limit, parameters)

    @abstractmethod
    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        """Sample a BQM, DQIM or CQM. ``time_limit`` and ``label`` are there unless None."""

    def _run_dqm(
        self, dqm: dimod.DiscreteQuadraticModel, parameters: dict[str, Any]
    ) -> dimod.SampleSet:
        return cases.sample_as_cqm(
            lambda cqm, given: self._run_checked(Call(cqm), given), dqm, parameters
        )

    def _run_checked(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        program, target = call.program, parameters.get("target_energy")
        serve = self._serve
        if isinstance(call.model, PolynomialModel) and not self._takes_polynomials:
            serve = self._serve_as_cqm

        def checked(result: dimod.SampleSet) -> dimod.SampleSet:
            source = self._source()
            if not isinstance(source, LeapSampler):
                checker.withdraw_proofs(result.info)
            worker = result.info.get("found_by") or type(source).__name__
            return checker.checked(program, result, worker, target)

        return lazy.decoded(lambda: serve(call, parameters), checked)

    def _serve_as_cqm(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        cqm, invert = poly_to_cqm(call.model)
        lifted = Call(cqm, self._gives_misses, call.began)
        return lazy.decoded(lambda: self._serve(lifted, parameters), invert.sampleset)

    def _source(self) -> Any:
        """The sampler that the points and the claims come from."""
        return self

    def _takes(self, keyword: str) -> bool:
        return keyword in self.parameters

    def _enter(
        self, method: str, model: Any, time_limit: float | None, parameters: dict[str, Any]
    ) -> dimod.SampleSet:
        check_model(method, model)
        began = time.perf_counter()
        if method in _TERMS:
            model = polynomial_model(model, parameters)
        drop_qpu_keywords(parameters, self._takes)
        given = {"time_limit": time_limit, "label": parameters.pop("label", None)}
        parameters |= {name: value for name, value in given.items() if value is not None}
        if (replan := Replan.taken_from(parameters, model)) is None:
            return self._answer(began, model, parameters)
        takes_starts = "initial_states" in self.parameters
        return replan.sample(partial(self._answer, began), parameters, takes_starts)

    def _answer(self, began: float, model: Any, parameters: dict[str, Any]) -> dimod.SampleSet:
        method, label = method_for(model), parameters.get("label")
        is_ranked = not (
            parameters.get("initial_states") is not None
            and self._pairs_reads_with_starts
            and "initial_states_generator" in self.parameters
        )
        call = Call(model, self._gives_misses, began)
        is_constrained = method == "sample_cqm" or getattr(model, "_kind", None) == "CQM"
        program = call.program if is_constrained else None

        def presented(result: dimod.SampleSet) -> dimod.SampleSet:
            if getattr(model, "_kind", None) == "REAL":
                result = results.on_the_simplex(result, call.program)
            if is_ranked:
                result = results.ranked(result, program, self._mends_misses)
            if label is not None:
                result.info["problem_label"] = label
            results.add_qpu_timing(result.info)
            return result

        def finished(result: dimod.SampleSet) -> dimod.SampleSet:
            with lazy.changing_partial_samples(presented):
                result.resolve()
            problem_id, result = results.problem_id(result), presented(result)
            if program is not None:
                warn_of_runaway(program, result)
            result.info["problem_id"] = problem_id
            return result

        with lazy.changing_partial_samples(presented):
            if method == "sample_dqm":
                sampleset = self._run_dqm(model, parameters)
            else:
                sampleset = self._run_checked(call, parameters)
        kind = results.RankedSampleSet if is_ranked and program else dimod.SampleSet
        return results.with_wait_id(lazy.then(sampleset, finished, kind))


def check_connection(sampler: Any, connection: Mapping[str, Any]) -> None:
    """Refuse a constructor's keyword that is none of Leap's."""
    for name in sorted(connection.keys() - _CONNECTION_KEYWORDS):
        raise TypeError(f"{type(sampler).__name__}() got an unexpected keyword argument {name!r}")


def drop_qpu_keywords(parameters: dict[str, Any], takes: Callable[[str], bool]) -> None:
    """Remove, with a warning, those of a QPU's keywords that a sampler does not take."""
    for name in sorted(parameters.keys() & QPU_KEYWORDS):
        if not takes(name):
            del parameters[name]
            message = f"Ignoring {name!r}, which only a QPU or Kerberos has a use for"
            warn(message, dimod.exceptions.SamplerUnknownArgWarning)


def method_for(model: Any) -> str | None:
    """The name of the method that samples this kind of model."""
    return next((name for name, kind in MODELS.items() if isinstance(model, kind)), None)


def check_model(method: str, model: Any) -> None:
    """Refuse a model that ``method`` does not take, naming the method that does."""
    kind = MODELS.get(method, dimod.QuadraticModel)
    is_of_bits = method == "sample_continuous" and isinstance(model, dimod.BinaryPolynomial)
    if isinstance(model, (kind, _TERMS.get(method, kind))) and not is_of_bits:
        return
    refuse_nonlinear(model)
    right = method_for(model) or next((n for n, k in _TERMS.items() if isinstance(model, k)), None)
    argument = {"sample": "bqm", "sample_poly": "polynomial", "sample_continuous": "model"}.get(
        method, method.partition("_")[2]
    )
    raise TypeError(
        f"{argument} must be a {kind.__name__}{' or a mapping of terms' * (method in _TERMS)}, not "
        f"a {type(model).__name__}" + (f"; call {right} in place of {method}" if right else "")
    )


def polynomial_model(given: Any, parameters: dict[str, Any]) -> PolynomialModel:
    """Of what ``sample_poly`` or ``sample_continuous`` takes; it uses up the options for that."""
    if {"bounds", "sum_constraint"} <= parameters.keys():
        raise TypeError("pass bounds for integers or sum_constraint for reals, but not both")
    is_terms = not isinstance(given, PolynomialModel | dimod.BinaryPolynomial)
    if is_terms and "sum_constraint" in parameters:
        return terms.continuous_model(given, parameters.pop("sum_constraint"))
    return terms.discrete_model(given, parameters.pop("bounds", None))


def submitted_model(given: Any, parameters: dict[str, Any]) -> Any:
    """What a ``submit`` method got, as a model. Bare terms without ``bounds`` are continuous."""
    if not isinstance(given, dimod.QuadraticModel | Mapping):
        return given
    if "bounds" not in parameters and not isinstance(given, dimod.BinaryPolynomial):
        parameters.setdefault("sum_constraint", 1)
    return polynomial_model(given, parameters)


def refuse_nonlinear(model: Any) -> None:
    """Refuse a model of dwave-optimization, without importing that package."""
    if any(kind.__module__.startswith("dwave.optimization") for kind in type(model).__mro__):
        raise TypeError(
            "a dwave-optimization Model (for LeapHybridNLSampler) is not supported here; use "
            "LocalNLSampler, or wrap this sampler in NLComposite"
        )


def _count_biases(model: Any) -> int:
    if isinstance(model, dimod.ConstrainedQuadraticModel | PolynomialModel):
        return model.num_biases()
    if isinstance(model, Mapping):
        return len(model)
    if isinstance(model, dimod.DiscreteQuadraticModel):
        return model.num_cases() + model.num_case_interactions()
    if method_for(model) is None and not isinstance(model, dimod.QuadraticModel):
        check_model("sample_cqm", model)
    return model.num_variables + model.num_interactions
