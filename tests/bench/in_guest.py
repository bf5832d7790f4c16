"""The cases that need real cgroups. They make swap and exhaust memory, so they are for the test guest only."""

import socket
import subprocess
import sys

import memory_cases
import prestart_cases
from measure import compare, harness, instance, main, seconds
from memory_work import HOG

# About 6 s of touching pages, when they are all in memory.
THRASHER = f"{HOG} 24 --passes=%d"


def in_cgroups():
    with instance() as sbs:
        sbs.subsystem("POOL", "(1 256 2 *MB)", maxact=2)
        (sbs.folder / "lines").write_text("true\n" * 200)
        compare(
            "200 jobs in cgroups, against systemd-run",
            lambda: sbs.sh("sbsmgr submit --queue POOL --each-line lines && sbsmgr wait --all"),
            lambda: sbs.sh("xargs -P2 -n1 systemd-run --quiet --wait --collect /bin/sh -c <lines"),
        )


def ordinary_user():
    """On the default queue of the installed system, with cgroups, PAM and grants."""
    def as_user(name, line):
        return lambda: subprocess.run(line, shell=True, check=True, cwd="/", stdout=subprocess.DEVNULL, input=lines,
                                      **harness.be(name))

    lines, ours = b"true\n" * 200, "sbsmgr submit --each-line - && sbsmgr wait --all"
    with instance():
        compare("200 jobs of an ordinary user, against root's", as_user("tester", ours), as_user("root", ours))
        compare("against systemd-run --uid", as_user("tester", ours),
                as_user("root", "xargs -P2 -n1 systemd-run --quiet --wait --collect --uid=tester /bin/sh -c"))


def libcgroup():
    def run(way):
        command = ["systemd-run", "--quiet", "--scope", "--collect", "-p", "Delegate=yes", "sbsmgr-bench-cgroups"]
        writes[way] = int(subprocess.check_output([*command, way, "2000"]))

    writes = {}
    compare("2000 cgroups through libcgroup, against our own calls", lambda: run("library"), lambda: run("direct"))
    print(f"writes to the slice above: {writes['library']} against {writes['direct']}")


def thrashing():
    with instance() as sbs:
        pass_time = (seconds(lambda: sbs.sh(THRASHER % 301)) - seconds(lambda: sbs.sh(THRASHER % 1))) / 300
        (sbs.folder / "lines").write_text(f"exec {THRASHER % (6 / pass_time)}\n" * 6)
        sbs.subsystem("TIGHT", "(1 60 2 *MB)")
        in_slice = "systemd-run --quiet --scope --collect --unit=plain -p MemoryMax=60M"
        sbs.sh("fallocate -l 512M /swap && chmod 600 /swap && mkswap -q /swap && swapon /swap")
        try:
            ours = compare(
                "six jobs of 24 MB in 60 MB, against two at a time by hand",
                lambda: sbs.sh("sbsmgr submit --queue TIGHT --each-line lines && sbsmgr wait --all"),
                lambda: sbs.sh(f"{in_slice} xargs -d '\\n' -P2 -n1 sh -c <lines"),
                rounds=3,
            )
            try:
                taken = seconds(
                    lambda: sbs.sh(f"{in_slice} timeout {10 * ours:.0f} xargs -d '\\n' -P6 -n1 sh -c <lines")
                )
                print(f"all six at once under the same limit: {taken / ours:.1f}x our time")
            except subprocess.CalledProcessError as failure:
                print(
                    "all six at once under the same limit:",
                    "unfinished at 10x our time" if failure.returncode == 124 else "some were killed",
                )
        finally:
            sbs.sh("swapoff /swap && rm /swap")


if socket.gethostname() != "guest":
    sys.exit("This runs in the test guest: see tests/bench/run.")
main([in_cgroups, ordinary_user, libcgroup, thrashing, *memory_cases.GUEST_CASES, *prestart_cases.GUEST_CASES])
