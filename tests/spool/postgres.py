"""A PostgreSQL server of one's own, and a proxy in front of it that can misbehave."""

import contextlib
import os
import random
import select
import shutil
import signal
import socket
import subprocess
import threading
from pathlib import Path

from harness import be, children_of, is_alive, process_field, wait_until

PASSWORD = "s3cret"
# The server does not run as root.
AS_OWNER = {"cwd": "/", **(be("nobody") if os.getuid() == 0 else {})}


def program(name):
    """Debian keeps the server's programs off PATH."""
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[4]))
    return str(found[-1]) if found else name


def free_address():
    """An address of its own, so that no other test can take the port before it is used."""
    host = "127.{}.{}.{}".format(*(random.SystemRandom().randrange(2, 250) for _ in range(3)))
    with socket.socket() as trial:
        trial.bind((host, 0))
        return trial.getsockname()


def url(address, query=""):
    return f"postgresql://admin:{PASSWORD}@{address[0]}:{address[1]}/jobs{query}"


def make_cluster(folder):
    """One with the database "jobs", whose owner "admin" may make roles but is no superuser."""
    subprocess.run([program("initdb"), "--no-sync", "-U", "postgres", "--auth-local=trust",
                    "--auth-host=scram-sha-256", folder], check=True, stdout=subprocess.DEVNULL, **AS_OWNER)
    script = f"CREATE ROLE admin LOGIN CREATEROLE PASSWORD '{PASSWORD}'\nCREATE DATABASE jobs OWNER admin\n"
    subprocess.run([program("postgres"), "--single", "-F", "-D", folder, "postgres"], input=script, text=True,
                   check=True, capture_output=True, **AS_OWNER)


class Server:
    def __init__(self, folder):
        self.folder, self.address, self.process = folder, free_address(), None

    def start(self):
        with open(f"{self.folder}.log", "a") as log:
            self.process = subprocess.Popen(
                [program("postgres"), "-D", self.folder, "-h", self.address[0], "-p", str(self.address[1]),
                 "-k", self.folder, "-c", "shared_buffers=64MB"], stdout=log, stderr=log, **AS_OWNER)
        wait_until(self.is_ready, "PostgreSQL")
        return self

    def is_ready(self):
        assert self.process.poll() is None, Path(f"{self.folder}.log").read_text()
        return subprocess.run([program("pg_isready"), "-q", *self.options()]).returncode == 0

    def stop(self, how=signal.SIGINT):
        if self.process:
            self.process.send_signal(how)
            self.process.wait()
            self.process = None

    def kill(self):
        """All of its processes at once, so that it must recover from its log."""
        self.process.send_signal(signal.SIGSTOP)
        pid = self.process.pid
        wait_until(lambda: process_field(pid, "State")[0] == "T")
        children = children_of(pid)
        for child in children:
            os.kill(child, signal.SIGKILL)
        self.stop(signal.SIGKILL)
        wait_until(lambda: not any(is_alive(child) for child in children))

    def options(self):
        return ["-h", str(self.folder), "-p", str(self.address[1]), "-U", "postgres"]

    def sql(self, statement):
        command = [program("psql"), "-XAtq", "-v", "ON_ERROR_STOP=1", *self.options(), "-c", statement, "jobs"]
        environment = {**os.environ, "PGOPTIONS": "-c search_path=sbsmgr"}
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=environment).stdout.strip()

    def dump(self):
        return subprocess.check_output([program("pg_dump"), *self.options(), "jobs"], text=True)

    def make_standby(self, folder):
        subprocess.run([program("pg_basebackup"), *self.options(), "-D", folder, "-R", "-c", "fast", "--no-sync"],
                       check=True)
        return Server(folder).start()

    def promote(self):
        """Not by a query, which the standby would cancel if what it still has to replay conflicts with it."""
        subprocess.run([program("pg_ctl"), "promote", "-s", "-t", "120", "-D", self.folder], check=True, **AS_OWNER)

    def remove(self):
        self.stop(signal.SIGQUIT)
        shutil.rmtree(self.folder)


class Proxy:
    """Passes connections on to `target`. The faults are armed with bytes that a request must have."""

    def __init__(self, target):
        self.target = target
        self.listener = socket.create_server(free_address())
        self.address = self.listener.getsockname()
        self.is_flowing = threading.Event()
        self.is_flowing.set()
        self.is_cut = self.is_closed = False
        self.answer_to_drop = self.request_to_delay = self.delayed = None
        threading.Thread(target=self.accept, daemon=True).start()

    def close(self):
        self.is_closed = True
        self.is_flowing.set()
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self.serve, args=self.listener.accept()[:1], daemon=True).start()

    def serve(self, client):
        with contextlib.suppress(OSError), client, socket.create_connection(self.target) as server:
            for end in client, server:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not self.is_cut and not self.is_closed:
                for source in select.select([client, server], [], [], 0.1)[0]:
                    data = source.recv(1 << 20)
                    self.is_flowing.wait()
                    if not data or self.is_cut or (source is client and self.sabotage(data, server)):
                        return
                    (server if source is client else client).sendall(data)

    def sabotage(self, request, server):
        if self.answer_to_drop and self.answer_to_drop in request:
            server.sendall(request)
            read_answer(server)
            self.answer_to_drop = None
        elif self.request_to_delay and self.request_to_delay in request:
            self.delayed, self.request_to_delay = (server.dup(), request), None
        else:
            return False
        return True

    def deliver_delayed(self):
        """Gives the server's answer."""
        server, request = self.delayed
        with server:
            server.sendall(request)
            return read_answer(server)


def read_answer(server):
    """Up to the message that says that the server is ready again, and so has committed."""
    answer = b""
    while b"Z\0\0\0\5I" not in answer and (data := server.recv(1 << 20)):
        answer += data
    return answer
