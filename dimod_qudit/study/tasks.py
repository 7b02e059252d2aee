"""Running tasks in this process, on any executor or on Dask."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, as_completed
from contextlib import contextmanager
from typing import Any, TypeVar

import dimod

from dimod_qudit._checks import instance_of
from dimod_qudit._extras import require
from dimod_qudit.files.rebuild import terms
from dimod_qudit.model.bridge import real_interactions

Key = TypeVar("Key")
Result = TypeVar("Result")


def run_tasks(
    tasks: Mapping[Key, Callable[[], Result]], executor: Executor | None
) -> Iterator[tuple[Key, Result]]:
    """Yield results as they finish. On an executor, a failure waits for the other results."""
    if executor is None:
        yield from ((key, task()) for key, task in tasks.items())
        return
    instance_of("executor", executor, Executor)
    futures = {executor.submit(task): key for key, task in tasks.items()}
    try:
        for future in as_completed(futures):
            if not future.cancelled() and future.exception() is None:
                yield futures[future], future.result()
        for future in futures:
            future.result()
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the Dask scheduler at ``address``, which reruns a lost worker's tasks."""
    distributed = require("distributed", "dask")
    asyncio.run(_check_scheduler(distributed, address))
    with distributed.Client(address, set_as_default=False) as client:
        try:
            yield client.get_executor(pure=False)
        except CancelledError as error:
            raise ConnectionError(
                f"the Dask scheduler at {address} stopped or dropped the work; run again to resume"
            ) from error


async def _check_scheduler(distributed: Any, address: str) -> None:
    """Dask's client hangs on a malformed address and on a port that is not a scheduler's."""
    dask = require("dask", "dask")
    seconds = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    security = distributed.Security().get_connection_args("client")
    try:
        connecting = distributed.comm.connect(address, **security)
        await (await asyncio.wait_for(connecting, seconds)).close()
    except (OSError, asyncio.TimeoutError) as error:
        raise ConnectionError(
            f"no Dask scheduler answered at {address} in {seconds:g} s; check that it runs, and "
            "that the port is not its dashboard's"
        ) from error
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(
            f"cannot use {address!r} ({error}); give an address such as tcp://HOST:8786"
        ) from error


class PortableCQM:
    """Carries a CQM to a worker process.

    dimod cannot pickle a CQM. Its file format takes fewer kinds of label and does not keep the
    order of constraints, on which seeded results depend.
    """

    def __init__(self, cqm: dimod.ConstrainedQuadraticModel) -> None:
        self.cqm = cqm

    def __getstate__(self) -> tuple[Any, ...]:
        cqm = self.cqm
        variables = [
            (v, cqm.vartype(v).name, cqm.lower_bound(v), cqm.upper_bound(v)) for v in cqm.variables
        ]
        constraints = []
        for label, row in cqm.constraints.items():
            lhs = row.lhs
            soft = {"weight": lhs.weight(), "penalty": lhs.penalty()} if lhs.is_soft() else {}
            constraints.append(((list(terms(lhs)), row.sense.value, row.rhs, label), soft))
        return variables, list(terms(cqm.objective)), constraints, list(cqm.discrete)

    @real_interactions()
    def __setstate__(self, state: tuple[Any, ...]) -> None:
        variables, objective, constraints, discrete = state
        cqm = self.cqm = dimod.ConstrainedQuadraticModel()
        for v, vartype, lower, upper in variables:
            cqm.add_variable(vartype, v, lower_bound=lower, upper_bound=upper)
        cqm.set_objective(objective)
        for arguments, soft in constraints:
            cqm.add_constraint_from_iterable(*arguments, **soft)
        for label in discrete:
            cqm.constraints[label].lhs.mark_discrete()
