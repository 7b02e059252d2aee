"""One CQM on every sampler. SCIP and Gurobi take part if their extras are installed."""

from pathlib import Path

from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

import dimod_qudit as dq

cqm = dq.read_model(Path(__file__).with_name("workshop.lp"))
reads = {"num_reads": 20, "seed": 1}

with dq.testing.Dirac3Emulator(seed=1) as emulator:
    dirac = dq.Dirac3Sampler(emulator.url, emulator.api_token)
    runs = {
        "annealer": (dq.IntegerAnnealingSampler(), reads),
        "enumeration": (dq.ExactIntegerSolver(), {"num_reads": 1}),
        "SCIP": (dq.SCIPSolver(), {}),
        "Gurobi": (dq.GurobiSolver(), {}),
        "neal": (dq.EncodingComposite(SimulatedAnnealingSampler()), reads),
        "tabu": (dq.EncodingComposite(TabuSampler()), reads),
        "Dirac-3 (emulated)": (dq.AdaptivePenaltyComposite(dirac), {"num_reads": 20}),
    }
    for name, (sampler, parameters) in runs.items():
        try:
            sampleset = sampler.sample_cqm(cqm, **parameters)
        except ImportError as error:
            print(f"{name:20} skipped: {error}")
        else:
            # The file maximizes, so its profit is minus the energy.
            print(f"{name:20} profit {-dq.metrics.best_feasible_energy(sampleset):g}")
