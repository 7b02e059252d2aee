"""The labels of a converted model."""

from collections.abc import Hashable

import numpy as np

from dimod_qudit.convert.digits.digits import Digits
from dimod_qudit.convert.slacks import ROLES
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program.quadratization import fresh

# Further from zero, the terms of a variable in its own bounds would cancel and lose digits.
_FURTHEST_KEPT_BOUND = 2**12


def label_digits(
    form: StandardForm, digits: Digits, from_zero: bool
) -> tuple[list[Hashable], Array]:
    """The label and the least value of each digit.

    A variable that stays whole keeps its label and its bounds; a spin keeps its label as a bit.
    Digit ``k`` of any other is ``(label, k)``. Slacks are ``(role, constraint index, k)`` and
    products ``("product", digit index, digit index)``. The variables that lower a polynomial's
    degree are ``("auxiliary", index, k)``.
    """
    source, lengths = form.source, np.diff(digits.starts)
    size = len(source.variables)
    lower = np.where(source.vartypes == "SPIN", 0, form.grid.origin)
    whole = (lengths[:size] == 1) & (source.vartypes != "REAL")
    whole &= np.abs(lower) <= (0 if from_zero else _FURTHEST_KEPT_BOUND)
    kept = digits.starts[:size][whole]
    origin = np.zeros(len(digits.levels))
    origin[kept] = lower[whole]

    position = np.full(len(form.program.rows) + 1, len(form.row_of))
    np.minimum.at(position, form.row_of, np.arange(len(form.row_of)))
    stems: list[tuple[Hashable, ...]] = [(v,) for v in source.variables]
    stems += [("auxiliary", k) for k in range(len(form.auxiliaries))]
    for row, role in zip(form.slacks.row.tolist(), form.slacks.role.tolist(), strict=True):
        stems.append((ROLES[role], int(position[row])))
    made = [(*stem, k) for stem, n in zip(stems, lengths.tolist(), strict=True) for k in range(n)]
    made += [("product", u, v) for u, v in digits.factors.tolist()]
    labels = fresh(made, source.variables)
    for place, i in zip(kept.tolist(), np.flatnonzero(whole).tolist(), strict=True):
        v = source.variables[i]
        # A NumPy number compared with a tuple gives an array, which dimod cannot take for a bool.
        labels[place] = v.item() if isinstance(v, np.number) else v
    return labels, origin
