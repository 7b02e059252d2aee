"""Ocean's two heuristics for BQMs. Importing them is slow, so ``solve`` does it on demand."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dimod
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler


class InterruptibleNeal(SimulatedAnnealingSampler):
    """Stops at Ctrl-C, which neal drops if it lands in an interrupt function on the main thread."""

    def sample(  # type: ignore[override,unused-ignore]
        self,
        bqm: dimod.BinaryQuadraticModel,
        interrupt_function: Callable[[], bool] = lambda: False,
        **parameters: Any,
    ) -> dimod.SampleSet:
        stop = threading.Event()
        parameters["interrupt_function"] = lambda: stop.is_set() or interrupt_function()
        with ThreadPoolExecutor(1) as pool:
            try:
                return pool.submit(super().sample, bqm, **parameters).result()
            finally:
                stop.set()


SAMPLERS = {"neal": InterruptibleNeal, "tabu": TabuSampler}
