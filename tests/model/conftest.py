import pytest

from dimod_qudit.model import DQIM


@pytest.fixture
def dqim():
    """3x - 0.5y + x² + 2xy + 1.5, with a fixed variable in no term."""
    model = DQIM()
    model.add_variable("x", -2, 5)
    model.add_variable(("y", 1), upper_bound=300)
    model.add_variable(7, 4, 4)
    model.add_linear_from({"x": 3, ("y", 1): -0.5})
    model.add_quadratic_from({("x", "x"): 1, ("x", ("y", 1)): 2})
    model.offset = 1.5
    return model
