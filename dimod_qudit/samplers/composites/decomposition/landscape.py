"""The structure of a model, and the neighbourhood that each style of round draws from."""

from dataclasses import replace

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import PolynomialProgram, Program
from dimod_qudit.program.secant import secant_model
from dimod_qudit.samplers.composites.decomposition.neighbourhood import MoveNeighbourhood
from dimod_qudit.samplers.composites.decomposition.reorderings import Reorderings
from dimod_qudit.samplers.composites.decomposition.start import find_start, violation_program
from dimod_qudit.samplers.composites.decomposition.styles import Style
from dimod_qudit.search.workers.penalties import structure as penalties
from dimod_qudit.search.workers.scheduling import structure as sequencing

_REACHES = 1, 0.5, 0.75, 0.25, 0


class Landscape:
    """It takes and gives points in the user's values. Its neighbourhoods have bits for spins.

    Attributes:
        round: The number of the round, which sets how far a polynomial's moves may go.
    """

    def __init__(self, source: Program) -> None:
        self._program, self.grid = source.on_integers(keep_reals=True)
        self.round, is_quadratic = 0, not isinstance(source, PolynomialProgram)
        self._recovered = penalties.recover(self._program) if is_quadratic else None
        schedule = sequencing.find(self._program, self.grid.origin) if is_quadratic else None
        self._reorderings = None if schedule is None else Reorderings(self._program, schedule)
        self._built: dict[str, MoveNeighbourhood] = {}

    def start(self, seed: int, seconds: float | None) -> Array:
        """One row, which also keeps the recovered penalties at zero if it can."""
        if self._recovered is not None:
            seconds = seconds and seconds / 2
            points = find_start(self._recovered, seed, seconds)
            if self._program.score(points)[2].all():
                return self.grid.values(points)
        return self.grid.values(find_start(self._program, seed, seconds))

    def styles(self, centre: Array) -> list[Style]:
        """The styles that take turns at a feasible centre."""
        if self._reorderings is not None:
            return [Style.REORDERING] + [Style.STRICT] * (not self._reorderings.is_complete)
        if self._recovered is None:
            return [Style.STRICT, Style.SHARED]
        return [Style.RECOVERED, Style.STRICT if self._breaks_penalties(centre) else Style.SHARED]

    def _breaks_penalties(self, point: Array) -> bool:
        recovered = self._recovered
        return recovered is not None and not recovered.score(self._inner(point)[None])[2][0]

    def reorderings(self, centre: Array, rng: np.random.Generator) -> Reorderings:
        """The neighbourhood of a feasible schedule."""
        assert self._reorderings is not None
        self._reorderings.move_to(self._inner(centre), rng)
        return self._reorderings

    def around(
        self, style: Style | None, centre: Array, bias: Array, rng: np.random.Generator
    ) -> MoveNeighbourhood:
        """The neighbourhood of a style, or for None that of a centre that is not feasible."""
        name, program = "own", self._program
        if style is None:
            name = "violation"
        elif style != Style.STRICT and self._recovered is not None:
            name, program = "recovered", self._recovered
            if self._breaks_penalties(centre):  # there, only the model's own objective is right
                name, program = "broken", replace(program, objective=self._program.objective)
        if isinstance(program, PolynomialProgram):  # Its quadratic model holds for one centre only.
            self._built.clear()
            program = secant_model(program, self._inner(centre), self._radius(centre))
        if name not in self._built:
            goal = violation_program(program, keeps_discrete=True) if style is None else program
            self._built[name] = MoveNeighbourhood(goal)
        self._built[name].move_to(self._inner(centre), bias, rng)
        return self._built[name]

    def _radius(self, centre: Array) -> Array:
        """From round to round, between one step and a quarter of the range."""
        program = self._program
        spans = np.minimum(program.upper - program.lower, 8 + 8 * np.abs(self._inner(centre)))
        whole = np.floor(np.maximum(spans / 4, 1) ** _REACHES[self.round % len(_REACHES)])
        return np.where(program.is_real, spans / 4, whole)

    def _inner(self, point: Array) -> Array:
        return (point - self.grid.origin) / self.grid.step
