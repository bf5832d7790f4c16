"""Prestart jobs against a unit for each connection, and against another pool of workers."""

import contextlib
import os
import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import compare, harness, instance, main, released_sandbox, report
from prestart_tools import EXAMPLES, example, serve, upper, wait_for_entry

WORKERS = 4
POOL = f"INLJOBS({WORKERS}) THRESHOLD(1) ADLJOBS(0) MAXUSE(*NOMAX)"
GET = "GET / HTTP/1.0\r\n\r\n"


@contextlib.contextmanager
def unit_per_connection(sbs, path, settings=()):
    """Gives the address of a socket unit with Accept=yes."""
    address, units = sbs.folder / "peer", Path("/run/systemd/system")
    files = {
        units / "peer.socket": f"[Socket]\nListenStream={address}\nAccept=yes\nTriggerLimitIntervalSec=0\n",
        units / "peer@.service": "\n".join(["[Service]", f"ExecStart={path}", "StandardInput=socket", *settings, ""]),
    }
    for file, text in files.items():
        file.write_text(text)
    sbs.systemctl("daemon-reload")
    sbs.systemctl("start", "peer.socket")
    try:
        yield address
    finally:
        sbs.systemctl("stop", "peer.socket")
        for file in files:
            file.unlink()


@contextlib.contextmanager
def server(command, address):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            harness.wait_until(address.exists, command[0])
            yield address
        finally:
            process.terminate()


def latencies_in_turn_ms(addresses, request, answer, count, pause_ms):
    """A list for each address."""
    command = ["sbsmgr-bench-ask", request, answer, str(count), str(pause_ms), *addresses]
    times = [int(line) / 1000 for line in subprocess.check_output(command).split()]
    return [times[start:start + count] for start in range(0, len(times), count)]


def latencies_ms(address, request, answer, count, pause_ms=0):
    return latencies_in_turn_ms([address], request, answer, count, pause_ms)[0]


def against_accept_yes(title, ours, peer, count, pause_ms, rounds=5):
    pairs = [
        [statistics.median(latencies_ms(address, "10\n", "10", count, pause_ms)) for address in (ours, peer)]
        for _ in range(rounds)
    ]
    ratios = sorted(theirs / mine for mine, theirs in pairs)
    mine, theirs = (statistics.median(side) for side in zip(*pairs))
    print(
        f"{title}, against Accept=yes: median latency {statistics.median(ratios):.0f}x lower",
        f"({ratios[0]:.0f}-{ratios[-1]:.0f}), {mine:.2f} ms against {theirs:.1f} ms",
        flush=True,
    )


def warm(sbs, path, kind, keywords=""):
    address = serve(sbs, path, f"ACCEPT({kind}) {POOL} {keywords}")
    wait_for_entry(sbs, available=WORKERS)
    return address


def prestart_api():
    with instance() as sbs, unit_per_connection(sbs, upper()) as peer:
        ours = warm(sbs, upper(), "*API")
        against_accept_yes("an *API job in C, one request after another", ours, peer, 50, 0)
        against_accept_yes("the same with 50 ms between them", ours, peer, 30, 50)
        with server(["sbsmgr-bench-echo", bare := sbs.folder / "bare"], bare):
            against_accept_yes("a bare accept loop with 50 ms between them", bare, peer, 30, 50)


def prestart_stdio():
    with instance() as sbs, unit_per_connection(sbs, path := example(sbs, "prices.py")) as peer:
        sbs.folder.parent.chmod(0o755)
        against_accept_yes("a *STDIO job in Python, 1 request a second", warm(sbs, path, "*STDIO"), peer, 5, 1000)


def from_zero(kind, language, user, *peer_settings):
    """Each job leaves after its request."""
    def first_answer(address):
        wait_for_entry(sbs, jobs=0)
        time.sleep(1)
        return latencies_ms(address, "10\n", "10", 1)[0] / 1000

    with instance() as sbs:
        sbs.folder.parent.chmod(0o755)
        path = upper() if language == "C" else example(sbs, "prices.py")
        ours = serve(sbs, path, f"ACCEPT({kind}) USER({user}) INLJOBS(0) THRESHOLD(1) ADLJOBS(0) MAXUSE(1)")
        with unit_per_connection(sbs, path, peer_settings) as peer:
            report(" ".join([f"the first answer of {user}'s {kind} in {language} with no job, against Accept=yes",
                             *peer_settings]), [(first_answer(ours), first_answer(peer)) for _ in range(25)])


def prestart_from_zero():
    for kind, language in ("*STDIO", "Python"), ("*STDIO", "C"), ("*API", "C"):
        from_zero(kind, language, "root")


def prestart_from_zero_with_pam():
    """Any account but root's is checked by PAM, which systemd asks only if it is told to."""
    from_zero("*STDIO", "Python", "quser", "User=quser")
    from_zero("*STDIO", "C", "quser", "User=quser")
    from_zero("*STDIO", "C", "quser", "User=quser", "PAMName=sbsmgr")


def prestart_against_release():
    """Both builds run in sandboxes, since only one can be installed. systemd has no part in a warm request."""
    release = Path(os.environ["SBSMGR_RELEASE"])
    (library,) = (release / "root").rglob("libsbsmgr-prestart.so")

    def medians_s(new, old, count, pause_ms):
        """The difference is far smaller than the drift of a shared machine, so the sides change every moment."""
        turns = [new, old, old, new] * 5
        runs = list(zip(turns, latencies_in_turn_ms(turns, "10\n", "10", count, pause_ms)))
        return [statistics.median(ms for turn, run in runs if turn == side for ms in run) / 1000 for side in (new, old)]

    for kind, count, pause_ms in ("*API", 100, 0), ("*API", 5, 50), ("*STDIO", 2, 200):
        with instance(harness.Sandbox) as new, released_sandbox() as old:
            sides = (warm(new, upper(), kind),
                     warm(old, release / "upper", kind, f"ENVVAR('LD_LIBRARY_PATH={library.parent}')"))
            report(f"the median latency of {kind} in C with {pause_ms} ms between requests, against the release",
                   [medians_s(*sides, count, pause_ms) for _ in range(11)])


def prestart_wsgi():
    def load(address, clients):
        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(lambda _: latencies_ms(address, GET, "hello", count // clients), range(clients)))

    count = 10000 if harness.MODE == "sandbox" else 1000
    with instance() as sbs:
        sbs.folder.parent.chmod(0o755)
        example(sbs, "hello.py")
        ours = warm(sbs, example(sbs, "wsgi.py"), "*API",
                    f"PARM('hello') CURDIR('{sbs.folder}') IDLTIMEOUT(30) RQSTIMEOUT(30)")
        peer = sbs.folder / "gunicorn"
        options = f"--workers={WORKERS} --bind=unix:{peer} --chdir={sbs.folder}".split()
        with server(["gunicorn", *options, "hello"], peer):
            load(peer, WORKERS)
            for clients in 1, WORKERS, 4 * WORKERS:
                compare(f"{count:,} requests from {clients} at a time to wsgi.py, against gunicorn's sync workers",
                        lambda: load(ours, clients), lambda: load(peer, clients), rounds=9)


def uwsgi(sbs):
    address, application = sbs.folder / "uwsgi", EXAMPLES / "hello.py"
    options = f"--plugin python3 --master --die-on-term --disable-logging --processes {WORKERS}".split()
    return server(["uwsgi", *options, "--http-socket", address, "--wsgi-file", application], address)


def prestart_throughput():
    for language in "C", "Python":
        with instance() as sbs, uwsgi(sbs) as peer:
            ours = warm(sbs, upper() if language == "C" else example(sbs, "counter.py"), "*API")
            compare(
                f"10,000 connections to {WORKERS} *API jobs in {language}, against uWSGI",
                lambda: latencies_ms(ours, "10\n", "10", 10000),
                lambda: latencies_ms(peer, GET, "hello", 10000),
                rounds=9,
            )


HOST_CASES = [prestart_throughput, prestart_against_release, prestart_wsgi]
GUEST_CASES = [prestart_api, prestart_stdio, prestart_from_zero, prestart_from_zero_with_pam, prestart_against_release,
               prestart_wsgi]

if __name__ == "__main__":
    main(HOST_CASES if harness.MODE == "sandbox" else GUEST_CASES)
