import shutil
import sys
import tempfile
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).resolve().parents[1] / "system"))
pytest.register_assert_rewrite("harness", "members", "postgres")

from members import Spool  # noqa: E402
from postgres import Server, make_cluster  # noqa: E402


@pytest.fixture(scope="session")
def cluster():
    with tempfile.TemporaryDirectory(prefix="sbs") as folder:
        make_cluster(Path(folder) / "cluster")
        yield Path(folder) / "cluster"


@pytest.fixture
def spool(cluster):
    """An empty database, and no member."""
    with tempfile.TemporaryDirectory(prefix="sbs") as folder:
        made = Spool(Path(folder), Server(shutil.copytree(cluster, Path(folder) / "pg")).start())
        yield made
        made.close()
