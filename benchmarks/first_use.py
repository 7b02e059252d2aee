"""The wait at first use, beside that of another release. Each run has an empty cache.

The times are those of whole processes. RELEASE is a checkout, as from `git worktree add`.

    python benchmarks/first_use.py RELEASE [--only linear quadratic compile] [--seconds 2]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import common

import dimod_qudit as dq

SOLVE = """
import sys, dimod, numpy as np, dimod_qudit as dq
rng, cqm = np.random.default_rng(0), dimod.CQM()
{build}
result = dq.LocalHybridSampler().sample_cqm(cqm, time_limit={seconds})
print(result.first.energy, result.info["status"])
"""
MODELS = {
    # Set covering, which HiGHS proves within a second.
    "linear": """
cqm.add_variables("BINARY", 200)
cqm.set_objective(enumerate(rng.integers(1, 50, 200).tolist()))
for _ in range(100):
    cqm.add_constraint([(int(v), 1) for v in rng.choice(200, 8, replace=False)], ">=", 1)
""",
    # A quadratic knapsack.
    "quadratic": """
profits = np.triu(rng.integers(1, 100, (100, 100)) * (rng.random((100, 100)) < 0.5))
cqm.set_objective(dimod.BQM(-profits, "BINARY"))
cqm.add_constraint(enumerate(rng.integers(1, 50, 100).tolist()), "<=", 1000)
""",
}


def run(checkout: Path, cache: str, arguments: list[str]) -> tuple[str, float]:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
    settings = {"env": environment, "cwd": checkout, "capture_output": True, "text": True}
    done, seconds = common.timed(
        subprocess.run, [sys.executable, *arguments], check=True, **settings
    )
    return done.stdout.strip(), seconds


def main() -> None:
    parts = *MODELS, "compile"
    arguments = common.parse(__doc__, parts, "a checkout of the other release", seconds=2.0)
    ours, theirs = Path(dq.__file__).parents[1], arguments.folder.resolve()
    common.header("Job", "Release (s)", "Ours (s)", "Share", "Again (s)", "First answer", "Second")
    for part in arguments.only:
        command = ["-m", "dimod_qudit", "compile"]
        if part in MODELS:
            command = ["-c", SOLVE.format(build=MODELS[part], seconds=arguments.seconds)]
        with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
            _, before = run(theirs, old, command)
            (first, cold), (second, warm) = (run(ours, new, command) for _ in range(2))
        answers = (first, second) if part in MODELS else ("", "")
        common.row(part, before, cold, cold / before, warm, *answers)


if __name__ == "__main__":
    main()
