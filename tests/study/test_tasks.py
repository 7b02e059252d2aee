import pickle
from concurrent.futures import ThreadPoolExecutor

import dimod
import pytest

from dimod_qudit.study.tasks import PortableCQM, run_tasks


def test_a_failure_on_an_executor_comes_after_the_other_results():
    tasks, seen = {"bad": lambda: 1 / 0, "a": lambda: 1, "b": lambda: 2}, {}
    with ThreadPoolExecutor(1) as executor, pytest.raises(ZeroDivisionError):
        seen.update(run_tasks(tasks, executor))
    assert seen == {"a": 1, "b": 2}


def test_a_cqm_travels_whole():
    x, s = dimod.Integer(frozenset("x"), lower_bound=-2, upper_bound=5), dimod.Spin(("s", 1))
    cqm = dimod.CQM()
    cqm.set_objective(x * x - s + dimod.Real("r", upper_bound=1.5) + 3)
    cqm.add_constraint(x * s + 1 <= 4, label="z")
    cqm.add_constraint(x >= 1, label="soft", weight=2.5)
    cqm.add_discrete("abc", label="one")
    copy = pickle.loads(pickle.dumps(PortableCQM(cqm))).cqm
    assert copy.is_equal(cqm)
    assert list(copy.constraints) == ["z", "soft", "one"]
    assert copy.constraints["soft"].lhs.weight() == 2.5
    assert list(copy.discrete) == ["one"]
