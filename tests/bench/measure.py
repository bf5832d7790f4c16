"""Runs us and a peer alternately, and prints the median ratio of their times with its spread."""

import contextlib
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
import harness  # noqa: E402


@contextlib.contextmanager
def instance():
    """A new instance, in the mode of SBSMGR_TEST_MODE. Its state is on disk, not in a memory file system."""
    base = Path(tempfile.mkdtemp(prefix="sbs", dir="/var/tmp"))
    (base / "work").mkdir()
    sbs = (harness.Sandbox if harness.MODE == "sandbox" else harness.Installed)(base / "work")
    sbs.start()
    try:
        yield sbs
    finally:
        sbs.stop()
        shutil.rmtree(base)


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def compare(title, ours, peer, rounds=5):
    """Each side is a function that does the work once."""
    pairs = [(seconds(ours), seconds(peer)) for _ in range(rounds)]
    ratios = sorted(mine / theirs for mine, theirs in pairs)
    mine, theirs = (statistics.median(side) for side in zip(*pairs))
    digits = 2 if ratios[0] > 0.5 else 3
    spread = f"{ratios[0]:.{digits}f}-{ratios[-1]:.{digits}f}"
    print(
        f"{title}: {statistics.median(ratios):.{digits}f}x its time ({spread}), {mine:.3f} s against {theirs:.3f} s",
        flush=True,
    )
    return mine


def main(cases):
    """Runs the cases that the command line names, or all."""
    for case in cases:
        if len(sys.argv) == 1 or case.__name__ in sys.argv[1:]:
            case()
