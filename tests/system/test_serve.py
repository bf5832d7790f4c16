"""`serve`, `reload` and the WSGI example."""

import http.client
import json
import os
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import MODE, PATIENCE, wait_until
from prestart_tools import (
    EVERYWHERE, ask, connect, end_of, entry, example, fastcgi, finish, free_address, idle_jobs, prestart_jobs, program,
    upper, wait_for_entry
)

BROKEN = "def start():\n    raise RuntimeError('no database')\nstart()\n"
MIRROR = """
import json
from wsgiref.validate import validator

@validator
def application(environment, start_response):
    if environment["PATH_INFO"] == "/fail":
        raise RuntimeError("in the view")
    seen = {key: value for key, value in environment.items() if key.isupper()}
    if environment["PATH_INFO"] != "/unread":
        seen["body"] = environment["wsgi.input"].read(1 << 30).decode()
    start_response("200 OK", [("Content-Type", "application/json")])
    text = json.dumps(seen).encode()
    return [text[:9], text[9:]]
"""
RESPONSES = """
import sys

def application(environment, start):
    path = environment["PATH_INFO"]
    header = {"/split": ("X", "a\\r\\nY: b"), "/chunked": ("Transfer-Encoding", "chunked")}.get(path, ("X", "a"))
    write = start("OK" if path == "/bare" else "200 OK", [("Connection", "keep-alive"), header])
    if path == "/write":
        write(b"first ")
    return stream(path, start) if path in ("/mend", "/late") else [b"", b"body"]

def stream(path, start):
    yield b"begun" if path == "/late" else b""
    try:
        raise KeyError(path)
    except KeyError:
        start("503 Busy", [], sys.exc_info())
    yield b"sorry"
"""


def release(sbs, version):
    (sbs.folder / "site_code.py").write_text(
        f"def application(environment, start):\n    start('200 OK', [])\n    return [b'version {version}']\n")


def serve_wsgi(sbs, module, *options):
    address = free_address()
    sbs.run("serve", "web", "--listen", address, "--accept", "api", *options, "--", example(sbs, "wsgi.py"), module)
    return address


def get(address):
    head, _, body = ask(address, b"GET / HTTP/1.0\r\n\r\n").decode().partition("\r\n\r\n")
    assert head.startswith("HTTP/1.0 200 OK"), head
    return body


@pytest.mark.modes(*EVERYWHERE)
def test_serve_makes_a_pool_that_starts_at_boot_and_delete_removes_it(sbs):
    before = sbs.run("export").stdout.splitlines()[1:]
    program(sbs, "show", """read line; printf '[%s]' "$line" "$PWD" "$WORD" "$SECRET" "$(id -u)" "$@" """)
    said = sbs.run("serve", "web", "--workers", "2-3", "--memory", "64M", "--env", "WORD=it's", "--", "./show", "a b",
                   "--help", env={**sbs.env, "SECRET": "kept"})
    assert said.stderr == "" and entry(sbs)["listen"] in said.stdout
    assert sbs.run("call", "web", input="hi\n").stdout == f"[hi][{sbs.folder}][it's][][{os.getuid()}][a b][--help]"
    assert {(job["name"], job["pool"]) for job in prestart_jobs(sbs)} == {("WEB", "WEB:2")}
    assert sbs.named("subsystems", "WEB")["starts_at_boot"]

    held = connect(entry(sbs)["listen"])
    wait_for_entry(sbs, in_use=1)
    assert "--force" in sbs.run("delete", "web", status=1).stderr
    assert finish(held, b"last\n").startswith(b"[last]")
    wait_for_entry(sbs, in_use=0)
    sbs.run("delete", "web")
    assert sbs.run("export").stdout.splitlines()[1:] == before


def test_serve_refuses_bad_options_and_leaves_nothing_of_a_failed_start(sbs):
    for options in (["--workers", "3-2"], ["--workers", "0"], ["--workers", "-1"], ["--workers", "1-"],
                    ["--accept", "http"], ["--listen", "example:80"], ["--listen", "0"], ["--timeout", "soon"],
                    ["--timeout", "5s", "--accept", "socket"], ["--memory", "1"]):
        assert options[0] in sbs.run("serve", "web", *options, "--", "cat", status=2).stderr
    assert "no program nothing-such" in sbs.run("serve", "web", "--", "nothing-such", status=1).stderr

    (sbs.folder / "taken").write_text("keep")
    assert "not ours" in sbs.run("serve", "web", "--listen", "./taken", "--", "cat", status=1).stderr
    assert sbs.named("subsystems", "WEB") is None
    sbs.script(sbs.run("serve", "web", "--workers", "0-1", "--timeout", "10s", "--print", "--", "cat").stdout)
    assert sbs.run("call", "web", input="printed").stdout == "printed"
    assert "RQSTIMEOUT(10) IDLTIMEOUT(5)" in " ".join(sbs.run("export").stdout.replace("+\n", "").split())
    assert "exists" in sbs.run("serve", "web", "--", "cat", status=1).stderr
    assert entry(sbs)["status"] == "active"


def test_serve_tells_of_a_program_that_does_not_start_and_keeps_trying(sbs):
    program(sbs, "worker", "echo no database >&2; exit 3")
    assert "no database" in sbs.run("serve", "web", "--accept", "api", "--", "./worker", status=1).stderr
    program(sbs, "worker", f"exec {upper()}")
    wait_for_entry(sbs, available=2, reason=None)


@pytest.mark.modes(*EVERYWHERE)
def test_reload_lets_a_request_finish_and_keeps_the_old_code_if_the_new_is_broken(sbs):
    release(sbs, 1)
    address = serve_wsgi(sbs, "site_code", "--workers", "2", "--idle-timeout", "none")
    old = idle_jobs(sbs, 2)
    (sbs.folder / "site_code.py").write_text(BROKEN)
    said = sbs.run("reload", "web", status=1).stderr
    assert "Traceback (most recent call last)" in said and "RuntimeError: no database" in said
    assert MODE == "sandbox" or subprocess.run(["systemctl", f"--{MODE}", "reload", "sbs@WEB"]).returncode != 0
    assert get(address) == "version 1" and [job["id"] for job in idle_jobs(sbs, 2)] == [job["id"] for job in old]

    held = connect(address)
    wait_for_entry(sbs, in_use=1)
    release(sbs, 2)
    if MODE == "sandbox":
        sbs.run("reload", "web")
    else:
        sbs.systemctl("reload", "sbs@WEB")
    assert {get(address) for _ in range(10)} == {"version 2"}
    assert finish(held, b"GET / HTTP/1.0\r\n\r\n").endswith(b"version 1")
    assert [end_of(sbs, job) for job in old] == [("exited", "A reload replaced it.")] * 2
    wait_for_entry(sbs, jobs=2, available=2, failed=0, reason=None)


@pytest.mark.modes("sandbox", "system")
def test_reload_of_a_filter_and_of_a_socket_server(sbs):
    program(sbs, "filter", "exec cat")
    sbs.run("serve", "web", "--workers", "1", "--", "./filter")
    program(sbs, "filter", "sleep 0.3; echo no database >&2; exit 1")
    assert "no database" in sbs.run("reload", "web", status=1).stderr
    assert "no prestart job entry" in sbs.run("reload", "web", "other", status=1).stderr
    program(sbs, "filter", "exec tr a-z A-Z")
    sbs.run("reload", "web", "filter")
    assert sbs.run("call", "web", input="new").stdout == "NEW"
    sbs.run("delete", "--force", "web")

    script = program(sbs, "hello.cgi", r"printf 'Content-Type: text/plain\r\n\r\nhello'")
    sbs.run("serve", "web", "--workers", "2", "--accept", "socket", "--", "/usr/sbin/fcgiwrap")
    address, old = entry(sbs)["listen"], idle_jobs(sbs, 2)
    with ThreadPoolExecutor(1) as operator:
        reload = operator.submit(sbs.run, "reload", "web")
        while not reload.done():
            assert fastcgi(address, script).endswith(b"hello")
        reload.result()
    assert {end_of(sbs, job)[1] for job in old} == {"A reload replaced it."}
    assert "no active prestart job entry" in sbs.run("reload", "QBATCH", status=1).stderr


@pytest.mark.modes("sandbox", "system")
def test_reloads_kills_and_a_new_daemon_lose_no_request(sbs):
    def load():
        versions = []
        while not done.wait(0.002 if MODE == "sandbox" else 0.05):
            with sending:
                versions.append(int(get(address).split()[1]))
        return versions

    def kill_an_idle_job():
        """A job stays idle only while no client sends, so both pause for the signal and then go on at once."""
        with sending, sending:
            wait_for_entry(sbs, in_use=0)
            os.kill(idle_jobs(sbs, 2)[0]["pid"], signal.SIGKILL)

    release(sbs, 0)
    address, done, sending = serve_wsgi(sbs, "site_code", "--workers", "2"), threading.Event(), threading.Semaphore(2)
    with ThreadPoolExecutor(2) as clients:
        loads = [clients.submit(load) for _ in range(2)]
        try:
            for version in range(1, 21):
                if version in (5, 14):
                    (sbs.folder / "site_code.py").write_text(BROKEN)
                    assert "no database" in sbs.run("reload", "web", status=1).stderr
                    assert get(address) == f"version {version - 1}"
                    continue
                release(sbs, version)
                sbs.run("reload", "web")
                assert get(address) == f"version {version}"
                if version % 4 == 0:
                    kill_an_idle_job()
                if version == 10:
                    sbs.kill_daemon()
        finally:
            done.set()
    versions = [version for load in loads for version in load.result()]
    assert len(set(versions)) > 10
    wait_for_entry(sbs, accepted=len(versions) + 20, rejected=0, failed=0, jobs=2, status="active")


def test_wsgi_example_speaks_http(sbs):
    def request(method, path, body=None, **headers):
        client = http.client.HTTPConnection(address, timeout=PATIENCE)
        client.request(method, path, body, headers)
        with client.getresponse() as response:
            return response.status, response.read()

    (sbs.folder / "mirror.py").write_text(MIRROR)
    address = serve_wsgi(sbs, "mirror:application", "--workers", "1")
    seen = json.loads(request("POST", "/a%20b?c=%20", "text", **{"Content-Type": "a/b", "X-Id": "1", "X_Id": "2"})[1])
    assert {"PATH_INFO": "/a b", "QUERY_STRING": "c=%20", "CONTENT_TYPE": "a/b", "HTTP_X_ID": "1", "body": "text",
            "REMOTE_ADDR": "127.0.0.1"}.items() <= seen.items() and "HOME" not in seen
    assert json.loads(request("PUT", "/", iter([b"in ", b"chunks" * 50000]))[1])["body"] == "in " + "chunks" * 50000
    assert request("POST", "/unread", bytes(8 << 20))[0] == 200
    assert ask(address, b"HEAD / HTTP/1.1\r\n\r\n").endswith(b"\r\n\r\n")
    assert request("GET", "/fail")[0] == 500
    wait_until(lambda: "RuntimeError: in the view" in sbs.log(prestart_jobs(sbs)[0]["id"]), "the traceback")

    post = b"POST / HTTP/1.1\r\n"
    for bad in (b"", b"GET /\r\n\r\n", post + b"Bad name: 1\r\n\r\n", post + b"A: 1\r\n" * 101 + b"\r\n",
                post + b"Content-Length: -1\r\n\r\n", post + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\nab",
                post + b"Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n"):
        assert ask(address, bad).startswith(b"HTTP/1.0 400 ")
    assert ask(address, post + b"Content-Length: 9\r\n\r\ncut").startswith(b"HTTP/1.0 500 ")
    assert len(prestart_jobs(sbs, ended=True)) == 0


def test_wsgi_example_keeps_the_rules_for_responses(sbs):
    def response(path):
        head, _, body = ask(address, f"GET {path} HTTP/1.1\r\n\r\n".encode()).decode().partition("\r\n\r\n")
        status, *lines = head.split("\r\n")
        headers = dict(line.split(": ") for line in lines)
        assert headers.pop("Date").endswith(" GMT")
        return status.split()[1], headers, body

    (sbs.folder / "responses.py").write_text(RESPONSES)
    address = serve_wsgi(sbs, "responses", "--workers", "1")
    assert response("/") == ("200", {"X": "a", "Content-Length": "4"}, "body")
    assert response("/write") == ("200", {"X": "a"}, "first body")
    assert response("/mend") == ("503", {}, "sorry")
    assert response("/late") == ("200", {"X": "a"}, "begun")
    for path in "/split", "/chunked", "/bare":
        status, headers, _ = response(path)
        assert (status, set(headers)) == ("500", {"Content-Type", "Content-Length"})
