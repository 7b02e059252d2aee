"""The ``convert`` command."""

from pathlib import Path
from typing import Any

import click

from dimod_qudit._storage import write_atomically, write_json
from dimod_qudit.cli import options
from dimod_qudit.cli.console import print_fields, print_json
from dimod_qudit.convert import DIRAC3, DIRAC3_FREE_TIER, cqm_to_qubo, cqm_to_quio
from dimod_qudit.files import read_problem

_FORMS: dict[str, Any] = {"quio": (cqm_to_quio, ".dqim"), "qubo": (cqm_to_qubo, ".bqm")}
_DEVICES = {"dirac-3": DIRAC3, "dirac-3-free-tier": DIRAC3_FREE_TIER}


def _multiplier(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    return text if text in (None, "range") else options.POSITIVE.convert(text, param, ctx)


@click.command()
@options.model_file
@click.option(
    "--to",
    "form",
    required=True,
    type=click.Choice(list(_FORMS)),
    help="An integer model (.dqim), or dimod's binary quadratic model (.bqm).",
)
@options.encoding
@click.option("--device", type=click.Choice(list(_DEVICES)), help="Make the QUIO fit this device.")
@click.option(
    "--lagrange-multiplier",
    callback=_multiplier,
    metavar="NUMBER|range",
    help="The constraints' weight; `range` is the paper's rule.  [default: a proven one]",
)
@options.real_step
@click.option(
    "-o",
    "--out",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="The model's file.  [default: FILE's name with .dqim or .bqm, in the working directory]",
)
@options.as_json
def convert(
    file: Path, form: str, device: str | None, out: Path | None, as_json: bool, **settings: Any
) -> None:
    """Write FILE without constraints, for another tool to sample.

    The inverter, which decodes the samples, is written to OUT.inverter.json.
    """
    converter, suffix = _FORMS[form]
    options.check_encoding(settings["encoding"], only_bits=form == "qubo")
    if device and form == "qubo":
        raise click.UsageError("--device needs --to quio")
    out = out or Path(options.stem(file) + suffix)
    if not out.name or (out.exists() and out.samefile(file)):
        raise click.BadParameter("name a file other than the model's own", param_hint="--out")
    inverter_file = out.with_name(f"{out.name}.inverter.json")

    cqm, sense = read_problem(file)
    model, invert = converter(cqm, **options.given(device=_DEVICES.get(device or ""), **settings))
    # Both are built before either is written, so that a failure here leaves an old pair whole.
    with model.to_file() as packed:
        data, document = packed.read(), invert.to_dict()
    write_json(inverter_file, document)
    write_atomically(out, data)
    (print_json if as_json else print_fields)(
        {
            "model": str(out),
            "inverter": str(inverter_file),
            "form": form,
            "variables": model.num_variables,
            "levels": model.total_levels if form == "quio" else 2 * model.num_variables,
            "exact": bool(invert.is_exact),
            "sense": sense,
        }
    )
