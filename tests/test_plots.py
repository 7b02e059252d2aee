import doctest
import io
import math
import subprocess
import sys

import dimod
import numpy as np
import pytest

from dimod_qudit import plots

pd = pytest.importorskip("pandas")
pytest.importorskip("matplotlib")

AWKWARD = [r"$\notacommand$", "_hidden", "=1+1"]


def render(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return figure.axes


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def dots(ax):
    return ax.collections[0].get_offsets().tolist()


def notes(ax):
    return [text.get_text() for text in ax.texts]


def test_samplers_keep_their_names_and_say_why_a_dot_is_missing():
    table = pd.DataFrame(
        {
            "sampler": AWKWARD,
            "emulated": [False, True, False],
            "error": [None, None, "ValueError: no"],
            "relative_objective": [0.9, math.nan, math.nan],
            "feasible_share": [0.5, 0, math.nan],
            "seconds": [2.0, 0.01, math.nan],
            "time_to_target": [math.inf, math.inf, math.nan],
        }
    )
    objective, share, seconds, target = render(plots.plot_samplers(table))
    assert names(objective) == [AWKWARD[0], "_hidden (emulated)", "=1+1"]
    assert dots(objective) == [[0.9, 0]] and dots(share) == [[0.5, 0], [0, 1]]
    assert dots(seconds) == [[2, 0], [0.01, 1]]
    assert {"failed", "none feasible"} <= set(notes(objective))
    assert notes(target) == ["not reached"] * 2


def test_formulations_show_what_fits_and_what_was_refused():
    table = pd.DataFrame(
        {
            "form": "QUIO",
            "encoding": AWKWARD,
            "variables": pd.array([3, 30, None], "Int64"),
            "levels": pd.array([2000, 60, None], "Int64"),
            "density": [1, 0.5, math.nan],
            "coefficient_range": [1, 1e12, math.nan],
            "fits": [False, True, False],
            "refused": [None, None, "too many terms"],
        }
    )
    variables, levels, *_ = render(plots.plot_formulations(table))
    assert names(variables) == [f"QUIO {name}" for name in AWKWARD]
    assert dots(levels) == [[2000, 0], [60, 1]]
    assert [(face == 1).all() for face in levels.collections[0].get_facecolors()] == [True, False]
    assert "refused" in notes(variables)


def test_coefficients_are_drawn_under_their_labels():
    a, b, c = AWKWARD
    bqm = dimod.BQM("BINARY")
    bqm.add_linear_from({a: -1, b: 0, c: 5})
    bqm.add_quadratic(a, c, -8)
    ax, _ = render(plots.plot_coefficients(bqm))
    assert names(ax) == AWKWARD
    assert ax.images[0].get_array().tolist() == [[1, None, 4], [None] * 3, [4, None, 5]]


def test_a_large_matrix_is_pooled_without_going_dense():
    bqm = dimod.BQM(100_000, "BINARY")
    bqm.add_quadratic_from({(0, 99_999): 6, (1, 99_998): -14})
    image = render(plots.plot_coefficients(bqm))[0].images[0].get_array()
    assert image.shape == (500, 500)
    assert np.argwhere(~image.mask).tolist() == [[0, 499], [499, 0]] and image.max() == 7


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="compare_samplers"):
        plots.plot_samplers(pd.DataFrame({"encoding": ["binary"]}))
    with pytest.raises(ValueError, match="compare_formulations"):
        plots.plot_formulations([])
    with pytest.raises(ValueError, match="no coefficient"):
        plots.plot_coefficients(dimod.BQM(3, "SPIN"))


def test_measuring_needs_no_extra():
    script = """
import sys
sys.modules.update(pandas=None, matplotlib=None, distributed=None)
from dimod_qudit import generators, plots, study
cqm = generators.quadratic_knapsack(2, 2)
assert study.measure_formulations(cqm) and "numba" not in sys.modules
study.compare_formulations(cqm)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert 'pip install "dimod-qudit[plot]"' in done.stderr


def test_examples_run():
    failed, attempted = doctest.testmod(plots)
    assert attempted and not failed


@pytest.mark.parametrize("name", ["caf\udce9", "bell\a", "nul\0"])
def test_names_that_cannot_be_drawn_are_escaped(name):
    ax, _ = render(plots.plot_coefficients(dimod.BQM({name: 1, "b": 2}, {}, 0, "SPIN")))
    assert names(ax) == [repr(name)[1:-1], "b"]
