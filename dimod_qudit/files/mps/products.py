"""The sections of an MPS file that give quadratic terms."""

import math
from collections import defaultdict
from collections.abc import Iterable

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.mps.values import Numbers, misfit, not_finite, unlisted
from dimod_qudit.files.rebuild import Term

# The weights of an entry on and off the diagonal. QCMATRIX gives all of Q in x'Qx, QMATRIX all of
# it in x'Qx / 2, and the others one triangle of that.
PRODUCTS = {"QCMATRIX": (1, 1), "QMATRIX": (0.5, 0.5), "QUADOBJ": (0.5, 1), "QSECTION": (0.5, 1)}


class Products:
    """The quadratic terms so far, beside the columns so far."""

    def __init__(self, columns: dict[str, int]) -> None:
        self._columns = columns
        self._terms: dict[str, list[Term]] = defaultdict(list)
        self._full_matrix: dict[tuple[str, str], float] = defaultdict(float)

    def add(self, section: str, row: str, lines: Iterable[list[str]], numbers: Numbers) -> None:
        columns, (square, mixed) = self._columns, PRODUCTS[section]
        terms = self._terms[row if section in ("QSECTION", "QCMATRIX") else ""]
        for fields in lines:
            if len(fields) != 3 and len(fields) != 5:
                raise misfit(fields, section)
            u = fields[0]
            for i in (1,) if len(fields) == 3 else (1, 3):
                v, bias = fields[i], numbers[fields[i + 1]]
                if u not in columns or v not in columns:
                    raise unlisted(v if u in columns else u, "COLUMNS")
                if math.isinf(bias):
                    raise not_finite(fields[i + 1])
                if section == "QMATRIX":
                    self._full_matrix[u, v] += bias
                if bias:
                    terms.append((columns[u], columns[v], bias * (square if u == v else mixed)))

    def by_row(self) -> dict[str, list[Term]]:
        """The terms of each row, where an empty name stands for the objective."""
        for (u, v), bias in self._full_matrix.items():
            if not math.isclose(bias, self._full_matrix.get((v, u), 0.0)):
                raise FileFormatError(
                    f"QMATRIX is not symmetric in {u!r} and {v!r}; give both triangles, or use "
                    "QUADOBJ for one"
                )
        return self._terms
