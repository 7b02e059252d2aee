import re
from pathlib import Path

import pytest

from dimod_qudit.cli import advice, main
from dimod_qudit.files import reader

WIDE = "Minimize\n [ 2 x * y ] / 2 - x\nBounds\n x <= 99999\n y <= 99999\nGeneral\n x y\nEnd\n"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solve wide.lp --sampler exact", "states"),
        ("convert wide.lp --to qubo --encoding unary --out out.lp", "terms"),
        ("inspect wide.lp", "terms"),
        ("solve huge.lp", "bytes"),
    ],
)
def test_a_limit_without_a_flag_is_not_advised(run, command, cause):
    Path("wide.lp").write_text(WIDE)
    with open("huge.lp", "wb") as file:
        file.truncate(reader.MAX_BYTES + 1)
    done = run(command, None)
    said = done.stdout + done.stderr
    assert cause in said and not re.search(r"max_(bytes|terms|states)", said)


def test_every_flag_that_the_source_names_exists():
    options = [main, *(main.get_command(None, name) for name in main.list_commands(None))]
    for group in list(options):
        options += getattr(group, "commands", {}).values()
    flags = {flag for each in options for p in each.params for flag in p.opts + p.secondary_opts}
    source = "".join(path.read_text() for path in Path(advice.__file__).parents[1].rglob("*.py"))
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", source)) <= flags | {"--help", "--version"}
