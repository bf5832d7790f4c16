"""Prestart jobs against a unit for each connection, and against another pool of workers."""

import contextlib
import statistics
import subprocess
import time
from pathlib import Path

from measure import compare, harness, instance, main
from prestart_tools import ask, connect, example, serve, upper, wait_for_entry

WORKERS = 4
POOL = f"INLJOBS({WORKERS}) THRESHOLD(1) ADLJOBS(0) MAXUSE(*NOMAX)"
APPLICATION = """
def application(environment, start_response):
    start_response("200 OK", [])
    return [b"hello"]
"""


@contextlib.contextmanager
def unit_per_connection(sbs, path):
    """Gives the address of a socket unit with Accept=yes."""
    address, units = sbs.folder / "peer", Path("/run/systemd/system")
    files = {
        units / "peer.socket": f"[Socket]\nListenStream={address}\nAccept=yes\nTriggerLimitIntervalSec=0\n",
        units / "peer@.service": f"[Service]\nExecStart={path}\nStandardInput=socket\n",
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


def median_latency(address, count, pause):
    """From before the connection until the answer's line. The pause lets either side finish with the last request."""
    times = []
    for _ in range(count):
        time.sleep(pause)
        start = time.perf_counter()
        with connect(address) as connection:
            connection.sendall(b"10\n")
            answer = connection.recv(4096)
            times.append(time.perf_counter() - start)
        assert b"10" in answer, answer
    return statistics.median(times)


def against_accept_yes(title, sbs, path, kind, count, pause, rounds=5):
    ours = serve(sbs, path, f"ACCEPT({kind}) {POOL}")
    wait_for_entry(sbs, available=WORKERS)
    with unit_per_connection(sbs, path) as peer:
        pairs = [[median_latency(address, count, pause) for address in (ours, peer)] for _ in range(rounds)]
    ratios = sorted(theirs / mine for mine, theirs in pairs)
    mine, theirs = (1000 * statistics.median(side) for side in zip(*pairs))
    print(
        f"{title}, against Accept=yes: median latency {statistics.median(ratios):.0f}x lower",
        f"({ratios[0]:.0f}-{ratios[-1]:.0f}), {mine:.2f} ms against {theirs:.1f} ms",
        flush=True,
    )


def prestart_api():
    with instance() as sbs:
        against_accept_yes("an *API job in C, 20 requests a second", sbs, Path(upper()), "*API", 30, 0.05)


def prestart_stdio():
    with instance() as sbs:
        sbs.folder.parent.chmod(0o755)
        against_accept_yes("a *STDIO job in Python, 1 request a second", sbs, example(sbs, "prices.py"), "*STDIO", 5, 1)


def prestart_throughput():
    def requests(address, request):
        for _ in range(5000):
            assert ask(address, request)

    with instance() as sbs:
        ours, peer = serve(sbs, example(sbs, "counter.py"), f"ACCEPT(*API) {POOL}"), sbs.folder / "uwsgi"
        (sbs.folder / "application.py").write_text(APPLICATION)
        options = f"--plugin python3 --master --die-on-term --disable-logging --processes {WORKERS}".split()
        command = ["uwsgi", *options, "--http-socket", peer, "--wsgi-file", sbs.folder / "application.py"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as uwsgi:
            try:
                harness.wait_until(peer.exists, "uWSGI")
                compare(
                    f"5,000 connections to {WORKERS} *API jobs in Python, against uWSGI",
                    lambda: requests(ours, b"hello\n"),
                    lambda: requests(peer, b"GET / HTTP/1.0\r\n\r\n"),
                )
            finally:
                uwsgi.terminate()


HOST_CASES = [prestart_throughput]
GUEST_CASES = [prestart_api, prestart_stdio]

if __name__ == "__main__":
    main(HOST_CASES if harness.MODE == "sandbox" else GUEST_CASES)
