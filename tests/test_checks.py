import math

import numpy as np
import pytest

from dimod_qudit._checks import finite_number, positive_number, whole_number


def test_numpy_scalars_become_python_numbers():
    assert repr(whole_number("n", np.uint8(3), least=3, most=3)) == "3"
    assert repr(finite_number("n", np.int64(-2))) == "-2.0"
    assert repr(positive_number("n", np.float32(0.5))) == "0.5"


@pytest.mark.parametrize(
    ("check", "value", "error"),
    [
        (whole_number, True, TypeError),
        (whole_number, 2.0, TypeError),
        (whole_number, 0, ValueError),
        (finite_number, "1", TypeError),
        (finite_number, math.nan, ValueError),
        (positive_number, math.inf, ValueError),
        (positive_number, 0, ValueError),
    ],
)
def test_refusals_name_the_argument_and_the_value(check, value, error):
    with pytest.raises(error, match=f"^size must be .*, not {value!r}$"):
        check("size", value)


def test_a_range_is_stated():
    with pytest.raises(ValueError, match="from 1 to 4, not 5"):
        whole_number("size", 5, most=4)
