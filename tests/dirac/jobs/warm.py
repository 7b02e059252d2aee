"""A fork server imports this, so that the processes it starts need not load the kernels."""

import dimod_qudit as dq
from tests.dirac.jobs.test_submission import COMPOSITES, solve

with dq.testing.Dirac3Emulator(seed=0) as emulator:
    for composite in COMPOSITES:
        solve(composite, emulator, None)
