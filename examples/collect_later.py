"""Submit now and collect later, since a queue can take a day. This runs on the emulator.

For the device, set QCI_API_URL and QCI_TOKEN and leave out the emulator and `account`.
"""

import dimod_qudit as dq

dqim = dq.DQIM()
for name in "xy":
    dqim.add_variable(name, lower_bound=-5, upper_bound=5)
dqim.add_linear_from({"x": -4, "y": 1})
dqim.add_quadratic_from({("x", "x"): 1, ("y", "y"): 1, ("x", "y"): 1})

with dq.testing.Dirac3Emulator(seed=1, queue_seconds=0.5) as emulator:
    account = {"url": emulator.url, "api_token": emulator.api_token}

    # Today.
    job = dq.Dirac3Sampler(**account).submit(dqim, num_reads=10)
    job.save("example.job.json")
    print("status:", job.status())

    # Tomorrow, in any process and without the model. Or: dimod-qudit result example.job.json
    sampleset = dq.Dirac3Job.load("example.job.json", **account).result()

print("best:", {name: int(value) for name, value in sampleset.first.sample.items()})
print("emulated:", sampleset.info["emulated"])
