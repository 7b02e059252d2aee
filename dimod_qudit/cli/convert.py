"""The ``convert`` command."""

from pathlib import Path
from typing import Any

import click

from dimod_qudit._storage import write_atomically, write_json
from dimod_qudit.cli import options
from dimod_qudit.cli.console import print_fields, print_json
from dimod_qudit.cli.forms import FORMS
from dimod_qudit.convert import DIRAC3, DIRAC3_FREE_TIER
from dimod_qudit.files import read_problem

_DEVICES = {"dirac-3": DIRAC3, "dirac-3-free-tier": DIRAC3_FREE_TIER}


def _multiplier(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    return text if text in (None, "range") else options.POSITIVE.convert(text, param, ctx)


@click.command()
@options.model_file
@options.num_levels
@options.sum_constraint
@click.option(
    "--to",
    "form",
    required=True,
    type=click.Choice(list(FORMS)),
    help="Without constraints: a quadratic model of integers (quio) or bits (qubo), a polynomial "
    "of integers (huio), or QCi's JSON (qci). With them: a CQM (cqm) or a polynomial model (poly).",
)
@options.encoding
@click.option("--device", type=click.Choice(list(_DEVICES)), help="The device that it must fit.")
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
    help="The model's file.  "
    "[default: FILE's name with the form's extension, in the working directory]",
)
@options.as_json
def convert(file: Path, form: str, out: Path | None, as_json: bool, **settings: Any) -> None:
    """Write FILE in another form, for another tool to sample.

    The inverter, which decodes the samples, is written to OUT.inverter.json.
    """
    domain = options.domain(settings.pop("num_levels"), settings.pop("sum_constraint"))
    settings = options.given(**settings | {"device": _DEVICES.get(settings["device"])})
    for name in sorted(settings.keys() - FORMS[form].options):
        takers = ", ".join(other for other in FORMS if name in FORMS[other].options)
        raise click.UsageError(f"--{name.replace('_', '-')} needs --to {takers}")
    options.check_encoding(settings.get("encoding"), only_bits=form == "qubo")
    out = out or Path(options.stem(file) + FORMS[form].suffix)
    if not out.name or (out.exists() and out.samefile(file)):
        raise click.BadParameter("name a file other than the model's own", param_hint="--out")
    inverter_file = out.with_name(f"{out.name}.inverter.json")

    model, sense = read_problem(file, **domain)
    # Both are built before either is written, so that a failure here leaves an old pair whole.
    data, invert, variables, levels = FORMS[form].converter(model, **settings)
    if invert:
        write_json(inverter_file, invert.to_dict())
    write_atomically(out, data)
    (print_json if as_json else print_fields)(
        {
            "model": str(out),
            "inverter": str(inverter_file) if invert else None,
            "form": form,
            "variables": variables,
            "levels": levels,
            "exact": not invert or bool(invert.is_exact),
            "sense": sense,
        }
    )
