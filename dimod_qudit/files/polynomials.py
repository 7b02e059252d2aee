"""Polynomial models in JSON: our own file, and QCi's polynomial with its levels or its sum."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from dimod_qudit._checks import finite_number, positive_number, whole_number
from dimod_qudit._storage import stamp
from dimod_qudit.exceptions import FileFormatError, SizeLimitError
from dimod_qudit.files.archive import DAMAGE
from dimod_qudit.files.source import BYTES_EACH, check_size, decode
from dimod_qudit.model.polynomial_model import KIND, PolynomialModel, from_document

_OBJECT = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"')
_MARK = stamp("", 1)["format"]
# What takes those of our files that are most easily mistaken for a model.
_READERS = {
    "Dirac-3 job": "collect it with `dimod-qudit result` or Dirac3Job.load",
    "checkpoint": "give it to --checkpoint or checkpoint=, beside its model",
    "solution": "give it to --start, beside its model",
    "calibration": "give it to --calibration or Calibration.load",
    "inverter": "Inverter.from_dict reads it",
}
# Where a saved job has its settings: as the service ran it, and as it was sent.
_SUBMISSIONS = ("job_results", "job_info", "job_submission"), ("job_body", "job_submission")


def is_json(data: bytes) -> bool:
    """Whether the content starts as a JSON object does."""
    return bool(_OBJECT.match(data))


def qci_labels(count: int) -> list[str]:
    """The names of the variables that QCi's format numbers from 1."""
    return [f"x{i}" for i in range(1, count + 1)]


def checked_domain(num_levels: Any, sum_constraint: Any) -> dict[str, Any]:
    """Whichever of the two is given, under its name. The levels become a list."""
    if num_levels is None:
        if sum_constraint is None:
            return {}
        return {"sum_constraint": positive_number("sum_constraint", sum_constraint)}
    if sum_constraint is not None:
        raise ValueError("give num_levels for integers or sum_constraint for reals, but not both")
    is_each = isinstance(num_levels, Iterable) and not isinstance(num_levels, str)
    levels = num_levels if is_each else [num_levels]
    return {"num_levels": [_count("num_levels", count, 2, 2**53) for count in levels]}


def refuse_domain(domain: dict[str, Any]) -> None:
    """For a file that gives each variable its type and bounds."""
    for name in domain:
        raise FileFormatError(
            f"it has its own types and bounds; leave out {name}=, which is for QCi's polynomial"
        )


def load_polynomial(data: bytes, domain: dict[str, Any], max_bytes: int) -> PolynomialModel:
    """The model in a JSON file. A ``domain`` from :func:`checked_domain` replaces QCi's."""
    try:
        # Our labels must stay as they are, so only other encodings are decoded and normalized.
        document = json.loads(data if is_json(data) else decode(data))
    except (ValueError, RecursionError) as error:
        raise FileFormatError(f"it is not whole JSON ({error}); copy or save it again") from error
    mark = _entry(document, "format")
    try:
        if not (isinstance(mark, str) and mark.startswith(_MARK)):
            return _from_qci(document, domain, max_bytes)
        if (kind := mark.removeprefix(_MARK)) != KIND:
            advice = _READERS.get(kind, "name the model's own file")
            raise FileFormatError(f"it is a saved {kind[:60]}, not a model; {advice}")
        refuse_domain(domain)
        return from_document(document)
    except (FileFormatError, SizeLimitError):
        raise
    except DAMAGE as error:
        cause = f"the entry {error} is missing" if isinstance(error, KeyError) else str(error)
        raise FileFormatError(f"it is no valid polynomial model: {cause[:300]}") from error


def _from_qci(document: Any, domain: dict[str, Any], max_bytes: int) -> PolynomialModel:
    upload = _entry(document, "uploaded_file") or document
    places = _entry(upload, "file_config", "polynomial"), _entry(document, "polynomial"), document
    polynomial = next((place for place in places if _entry(place, "data") is not None), None)
    if polynomial is None:
        raise FileFormatError(
            "it is JSON, but neither a saved PolynomialModel nor QCi's polynomial, which has "
            '"num_variables" and "data"'
        )
    size = _count("num_variables", polynomial["num_variables"], 1)
    check_size(BYTES_EACH * size, max_bytes, f"the memory for its {size:,} variables")
    domain = domain or _own_domain(document)
    model, labels = PolynomialModel(), qci_labels(size)
    if total := domain.get("sum_constraint"):
        model.add_variables("REAL", labels, upper_bound=total)
        model.add_constraint({(v,): 1.0 for v in labels}, "==", total, "sum_constraint")
    else:
        levels = domain["num_levels"]
        if len(levels) not in (1, size):
            raise FileFormatError(
                f"it has {size} variables, and num_levels has {len(levels)} entries; give one for "
                "each, or one for all"
            )
        for v, count in zip(labels, levels * (size // len(levels)), strict=True):
            model.add_variable("BINARY" if count == 2 else "INTEGER", v, upper_bound=count - 1)
    model.set_objective(_terms(polynomial["data"], labels))
    return model


def _own_domain(document: Any) -> dict[str, Any]:
    devices = [_entry(document, *keys, "device_config") for keys in _SUBMISSIONS]
    settings = [each for device in devices if device for each in device.values()]
    for place in document, *settings:
        if domain := checked_domain(_entry(place, "num_levels"), _entry(place, "sum_constraint")):
            return domain
    raise FileFormatError(
        "QCi's polynomial does not say which values its variables take; give num_levels= for "
        "integers from 0, or sum_constraint= for reals with that sum"
    )


def _terms(data: Any, labels: list[str]) -> Iterator[tuple[Any, ...]]:
    if not isinstance(data, list):
        raise ValueError('"data" must be a list of terms')
    for number, term in enumerate(data, 1):
        try:
            indices = [_count("an index", i, 0, len(labels)) for i in term["idx"]]
            yield *(labels[i - 1] for i in indices if i), finite_number("val", term["val"])
        except DAMAGE as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(f"in term {number}, {cause}") from error


def _count(name: str, value: Any, least: int, most: int | None = None) -> int:
    """Some JSON writers give every number a decimal point."""
    if type(value) is int and least <= value <= (most or value):  # the usual case, quickly
        return value
    is_whole = isinstance(value, float) and value.is_integer()
    return whole_number(name, int(value) if is_whole else value, least, most)


def _entry(document: Any, *keys: str) -> Any:
    """What lies under these keys, if anything."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document
