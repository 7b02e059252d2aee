import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# A point that fails the check is then an error that names its worker, in child processes too.
os.environ["DIMOD_QUDIT_STRICT"] = "1"
# Idle BLAS threads spin, and every core has a test process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The libraries leave millions of objects, which every full collection would go through.
gc.set_threshold(50_000, 20, 100)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--two-cases", action="store_true", help="of each test, only the first and the last case"
    )


def pytest_configure(config):
    """Before several test processes start, or each would compile every kernel."""
    if config.getoption("numprocesses", None) and not hasattr(config, "workerinput"):
        import dimod_qudit as dq

        dq.precompile()
        config.option.dist = "worksteal"  # or one process ends long before the other


def pytest_collection_modifyitems(config, items):
    if config.getoption("--two-cases"):
        last = {item.nodeid.partition("[")[0]: item for item in items}
        first = {item.nodeid.partition("[")[0]: item for item in reversed(items)}
        kept = {*first.values(), *last.values()}
        config.hook.pytest_deselected(items=[item for item in items if item not in kept])
        items[:] = [item for item in items if item in kept]


@pytest.fixture(scope="session", autouse=True)
def hear_ctrl_c():
    """A shell starts its background jobs with the signal ignored, and children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference material beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder
