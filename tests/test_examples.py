import re
import runpy
from pathlib import Path

import pytest

import dimod_qudit as dq

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"

# What each script must print, and the optional modules that it needs.
SCRIPTS = {
    "collect_later.py": (r"\{'x': 3, 'y': -2\}\nemulated: True", []),
    "compare_encodings.py": (r"planned .* True(.|\n)* unary .* False", ["pandas", "matplotlib"]),
    "deliveries.py": (r"start: 1\d\d\.\d\nAfter \d+ emulated jobs: \d\d\.", ["matplotlib"]),
    "every_sampler.py": (r"annealer +profit (\d+)\nenumeration +profit \1\n(.|\n)*emulated", []),
    "flow_shop.py": (r"local: makespan \d{3} .*\nemulated: .* in \d+ jobs", ["dwave.optimization"]),
    "for_leap.py": (r"^Worth 435", ["dwave.system"]),
    "four_moments.py": (r"local: utility (0\.\d{4}).*\nemulated: utility \1", []),
    "graph_problem.py": (r"^6 legions", []),  # the Petersen graph's Roman domination number
    "hybrid_workflow.py": (r"to -\d{3} in 6 emulated jobs", ["hybrid"]),
    "ocean_composites.py": (r"kept 3 of 20 samples.*\n.*-\d+ after polishing", []),
    "portfolio.py": (r"cost \d{4}, expected gain 7\d\d", []),
}


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
@pytest.mark.slow
def test_example(name, tmp_path, monkeypatch, capsys):
    expected, modules = SCRIPTS[name]
    for module in modules:
        pytest.importorskip(module)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with dq.replace_leap():
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out)
