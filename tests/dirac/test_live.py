import os

import numpy as np
import pytest

from dimod_qudit.dirac import Dirac3Sampler
from dimod_qudit.model import DQIM


@pytest.mark.live
@pytest.mark.skipif(
    not (os.environ.get("QCI_API_URL") and os.environ.get("QCI_TOKEN")),
    reason="set QCI_API_URL and QCI_TOKEN",
)
def test_one_small_job_on_the_device(tmp_path):
    dqim = DQIM.from_arrays([-4, 2], np.eye(2), 5, [0, -2], [3, 1], ["x", "y"])
    job = Dirac3Sampler().submit(dqim, num_reads=5, job_name="dimod-qudit live test")
    job.save(tmp_path / "job.json")
    print(f"the job is saved in {tmp_path / 'job.json'}")
    sampleset = job.result()
    assert sampleset.info["emulated"] is False
    assert sampleset.record.num_occurrences.sum() == 5
    assert (sampleset.first.sample, sampleset.first.energy) == ({"x": 2, "y": -1}, 0)
