"""Steepest descent, which polishes given points."""

from typing import Any

from dimod_qudit.search.workers.base import KernelWorker


class Descent(KernelWorker):
    """Steps that gain, until none is left."""

    name = "descent"

    def kernel(self) -> Any:
        """The compiled descent."""
        from dimod_qudit.search.workers.descent import kernel

        return kernel.polish
