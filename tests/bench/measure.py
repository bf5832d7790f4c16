"""Runs us and a peer alternately, and prints the median ratio of their times with its spread."""

import contextlib
import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path[:0] = [str(Path(__file__).resolve().parents[1] / folder) for folder in ("system", "compat")]
import builds  # noqa: E402
import harness  # noqa: E402


@contextlib.contextmanager
def instance(kind=harness.Sandbox if harness.MODE == "sandbox" else harness.Installed, parent="/var/tmp", **variables):
    """A new instance, by default in the mode of SBSMGR_TEST_MODE, and with its state on disk."""
    base = Path(tempfile.mkdtemp(prefix="sbs", dir=parent))
    (base / "work").mkdir()
    sbs = kind(base / "work")
    sbs.start(**variables)
    try:
        yield sbs
    finally:
        sbs.stop()
        shutil.rmtree(base)


def released_sandbox():
    return instance(harness.Sandbox, PATH=f"{os.environ['SBSMGR_RELEASE']}/root/usr/local/bin:/usr/bin:/bin")


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def compare(title, ours, peer, rounds=5):
    """Each side is a function that does the work once."""
    return report(title, [(seconds(ours), seconds(peer)) for _ in range(rounds)])


def compare_with_released(title, timed, rounds=5):
    """In the guest. `timed` is given a new instance, and gives the seconds that its work took there."""

    def run(build):
        with builds.new_host() as sbs:
            sbs.boot(build)
            return timed(sbs)

    # Today's build goes last, and so stays installed.
    report(f"{title}, against the released build", [(run(builds.RELEASED), run(builds.CURRENT))[::-1]
                                                    for _ in range(rounds)])


def report(title, pairs):
    """Each pair is our time and the peer's."""
    ratios = sorted(mine / theirs for mine, theirs in pairs)
    mine, theirs = (statistics.median(side) for side in zip(*pairs))
    digits = 2 if ratios[0] > 0.5 else 3
    spread = f"{ratios[0]:.{digits}f}-{ratios[-1]:.{digits}f}"
    scale, unit = (1, "s") if mine > 0.1 else (1000, "ms")
    times = f"{mine * scale:.3f} {unit} against {theirs * scale:.3f} {unit}"
    print(f"{title}: {statistics.median(ratios):.{digits}f}x its time ({spread}), {times}", flush=True)
    return mine


def main(cases):
    """Runs the cases that the command line names, or all."""
    for case in cases:
        if len(sys.argv) == 1 or case.__name__ in sys.argv[1:]:
            case()
