"""These tests have two builds: the released one, and today's. tests/compat/run puts both in the folder "builds"."""

import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).resolve().parents[1] / "system"))
pytest.register_assert_rewrite("harness", "builds", "full_state")

from builds import RELEASED, new_host  # noqa: E402
from harness import MODE  # noqa: E402


def pytest_configure(config):
    config.addinivalue_line("markers", "modes(*names): where the test runs, of sandbox and system; by default both")


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if all(MODE in mark.args for mark in item.iter_markers("modes"))]


@pytest.fixture
def sbs():
    """A new instance of the released build."""
    with new_host() as host:
        host.boot(RELEASED)
        yield host
