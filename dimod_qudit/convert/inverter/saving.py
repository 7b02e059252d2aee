"""The saved form of an inverter. JSON has no infinity, so null stands for it."""

import hashlib
import json
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit._storage import check_stamp, label_from_json, label_to_json, stamp
from dimod_qudit.convert.digits.digits import Digits
from dimod_qudit.convert.encodings import Code
from dimod_qudit.convert.inverter.layout import Layout, Lifting
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Grid, PolynomialProgram, Program, Rows
from dimod_qudit.program.feasibility import under_half_a_step

KIND, VERSION = "inverter", 2


def dump(
    source: Program, layout: Layout | Lifting, penalties: dict[Hashable, float], is_exact: bool
) -> dict[str, Any]:
    """The parts of an inverter as a document."""
    rows = source.rows
    content: dict[str, Any] = {
        "is_exact": is_exact,
        "model": {
            "kind": source.kind,
            "variables": list(map(label_to_json, source.variables)),
            "vartypes": source.vartypes.tolist(),
            "lower": _list(source.lower),
            "upper": _list(source.upper),
            "linear": _list(source.objective.linear),
            "quadratic": _table(source.objective.matrix),
            "offset": source.objective.offset,
        },
        "constraints": {
            "labels": list(map(label_to_json, rows.labels)),
            "penalties": [penalties[label] for label in rows.labels],
            "matrix": _table(rows.matrix),
            "pairs": rows.pairs.tolist(),
            "lower": _list(rows.lower),
            "upper": _list(rows.upper),
            "tolerance": _list(rows.tolerance),
            "weight": _list(rows.weight),
            "squared": rows.squared.tolist(),
        },
        "digits": {
            "labels": list(map(label_to_json, layout.labels)),
            **(_dump_digits(layout) if isinstance(layout, Layout) else {}),
        },
    }
    if isinstance(source, PolynomialProgram):
        indices, values = source.products.indices.tolist(), source.products.values.tolist()
        content["model"]["products"] = {"indices": indices, "values": values}
    if isinstance(layout, Lifting):
        content["digits"]["excesses"] = layout.excesses.tolist()
    elif isinstance(source, PolynomialProgram) or len(layout.products) > len(layout.digits.pairs):
        content["digits"]["products"] = layout.products.tolist()
    # What an older release can read is written for it.
    if is_new := bool(content["digits"].keys() & {"excesses", "products"}):
        content["digits"]["auxiliaries"] = layout.auxiliaries.tolist()
    return {**stamp(KIND, VERSION if is_new else 1), "sha256": _digest(content), **content}


def _dump_digits(layout: Layout) -> dict[str, Any]:
    digits = layout.digits
    return {
        "origin": _list(layout.origin),
        "codes": [[code.weights.tolist(), code.levels.tolist()] for code in digits.codes],
        "strict": digits.strict,
        "code_of": digits.code_of.tolist(),
        "pairs": digits.pairs.tolist(),
        "grid": [_list(part) for part in layout.grid],
        "spans": layout.spans.tolist(),
        "slack_rows": _table(layout.slack_rows),
        "slack_offsets": _list(layout.slack_offsets),
    }


def load(
    document: Mapping[str, Any],
) -> tuple[Program, Layout | Lifting, dict[Hashable, float], bool]:
    """The inverse of :func:`dump`; call it inside ``_storage.reading``."""
    check_stamp(document, KIND, VERSION)
    content = {key: document[key] for key in ("is_exact", "model", "constraints", "digits")}
    if document["sha256"] != _digest(content):
        raise ValueError("its content does not match its checksum")
    is_exact, model, constraints, saved = content.values()
    size, pairs = len(model["variables"]), _pairs(constraints["pairs"])
    rows = Rows(
        list(map(label_from_json, constraints["labels"])),
        _matrix(constraints["matrix"], size + len(pairs)),
        pairs,
        _array(constraints["lower"], -np.inf),
        _array(constraints["upper"]),
        _array(constraints["tolerance"]),
        _array(constraints["weight"]),
        np.array(constraints["squared"], bool),
    )
    source = Program(
        model["kind"],
        list(map(label_from_json, model["variables"])),
        np.array(model["vartypes"], "U7"),
        _array(model["lower"], -np.inf),
        _array(model["upper"]),
        Quadratic(_array(model["linear"]), _matrix(model["quadratic"], size), model["offset"]),
        rows,
    )
    if products := model.get("products"):
        terms = Polynomial(_pairs(products["indices"]), _array(products["values"]), size)
        source = PolynomialProgram.of(source, terms.plus(Polynomial.of(source.objective)))
    # A file can be older than the rule of half a step.
    cut = under_half_a_step(rows, rows.tolerance, source.vartypes, source.lower == source.upper)
    source = replace(source, rows=replace(rows, tolerance=cut))
    penalties = dict(zip(rows.labels, constraints["penalties"], strict=True))
    return source, _load_layout(saved, size), penalties, is_exact


def _load_layout(saved: Mapping[str, Any], size: int) -> Layout | Lifting:
    """Version 1 has no auxiliary variables, and bits for all products."""
    labels = list(map(label_from_json, saved["labels"]))
    auxiliaries = _pairs(saved.get("auxiliaries", []))
    if "codes" not in saved:
        return Lifting(labels, auxiliaries, np.array(saved["excesses"], int))
    codes = [Code(weights, levels) for weights, levels in saved["codes"]]
    digits = Digits(codes, saved["strict"], np.array(saved["code_of"], int), _pairs(saved["pairs"]))
    products = _pairs(saved.get("products", saved["pairs"]))
    return Layout(
        labels,
        _array(saved["origin"]),
        digits,
        Grid(*map(_array, saved["grid"])),
        np.array(saved["spans"], np.int64),
        _matrix(saved["slack_rows"], size + len(auxiliaries) + len(products)),
        _array(saved["slack_offsets"]),
        auxiliaries,
        products,
    )


def _digest(content: Mapping[str, Any]) -> str:
    # Numbers are read back as floats, since other JSON writers turn 1.0 into 1 and -0.0 into 0.
    def number(text: str) -> float:
        return float(text) + 0.0

    plain = json.loads(json.dumps(content), parse_int=number, parse_float=number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def _list(values: Array) -> list[float | None]:
    return np.where(np.isinf(values), None, values).tolist()  # type: ignore[call-overload]


def _array(values: list[float | None], infinity: float = np.inf) -> Array:
    array = np.array(values, float)
    return np.where(np.isnan(array), infinity, array)


def _pairs(pairs: list[list[int]]) -> Array:
    return np.array(pairs, int).reshape(len(pairs), -1 if pairs else 2)


def _table(matrix: sp.csr_array) -> dict[str, Any]:
    return {name: getattr(matrix, name).tolist() for name in ("data", "indices", "indptr")}


def _matrix(table: Mapping[str, Any], width: int) -> sp.csr_array:
    parts = _array(table["data"]), np.array(table["indices"], int), np.array(table["indptr"], int)
    matrix = sp.csr_array(parts, (len(table["indptr"]) - 1, width))
    matrix.check_format()  # SciPy's kernels trust the indices
    return matrix
