"""Sandboxes that are members of one spool, each behind a proxy of its own. All work in one folder."""

import contextlib
import ctypes
import json
import os
import signal
from pathlib import Path

from harness import PATIENCE, Sandbox, children_of, is_alive, parent_of, wait_until
from postgres import Proxy, url

# Each run of a job appends two lines to one file.
RECORDED = 'echo "start $SBSMGR_JOB $SBSMGR_ATTEMPT $SBSMGR_MEMBER" >>runs; {}; ' \
           'echo "end $SBSMGR_JOB $SBSMGR_ATTEMPT $SBSMGR_MEMBER" >>runs'


def as_root():
    """The options that run a command as root of a user namespace of its own, with our own rights."""
    maps = {"setgroups": "deny", "uid_map": f"0 {os.getuid()} 1", "gid_map": f"0 {os.getgid()} 1"}
    unshare, new_user_namespace = ctypes.CDLL(None).unshare, 0x10000000

    def enter():
        assert unshare(new_user_namespace) == 0
        for name, text in maps.items():
            Path("/proc/self", name).write_text(text)

    return {"preexec_fn": enter}


def name_of(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/comm").read_text().strip()


class Member(Sandbox):
    def __init__(self, spool, name):
        super().__init__(spool.base / name)
        self.spool, self.name, self.is_up = spool, name, False
        self.proxy = Proxy(spool.address) if spool.has_proxies else None
        self.address = self.proxy.address if self.proxy else spool.address
        self.crash_folder = spool.base / f"{name}.crash"
        self.crash_folder.mkdir()

    def boot(self, **options):
        self.folder = self.spool.base / self.name
        self.start(self.spool.identity, SBSMGR_CRASH_FOLDER=str(self.crash_folder), **options)
        self.folder, self.is_up = self.spool.folder, True
        self.supervisor = parent_of(self.daemon_pid())
        return self

    def run(self, *arguments, **options):
        return super().run(*arguments, **{"timeout": 2 * PATIENCE, **self.spool.identity, **options})

    def shut_down(self):
        self.is_up = False
        self.stop()

    def cut_power(self):
        """Nothing of it gets to say a word."""
        os.kill(self.supervisor, signal.SIGSTOP)
        while doomed := [pid for pid in children_of(self.supervisor) if is_alive(pid)]:
            for pid in sorted(doomed, key=lambda pid: name_of(pid) != "sbsmgrd"):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        os.kill(self.supervisor, signal.SIGKILL)
        self.is_up = False
        self.process.communicate()

    def processes(self, name):
        return [pid for pid in children_of(self.supervisor) if name_of(pid) == name and is_alive(pid)]

    def status_of(self, other):
        return self.named("members", other.name)["status"]

    def wait_for_spool(self):
        """Until it has read all that was there."""
        wait_until(lambda: self.run("spool", "undrain", status=None).returncode == 0, f"{self.name} to connect")

    def find(self, job):
        return next((record for record in self.list("jobs") if record["id"] == job), {})

    def wait_to_see(self, job, status):
        return wait_until(lambda: (found := self.find(job)).get("status") == status and found, f"{job} to be {status}")

    def wait_here(self, *jobs):
        """For jobs that another member has submitted."""
        wait_until(lambda: self.run("show", jobs[-1], status=None).returncode == 0, f"{jobs[-1]} to come")
        return self.wait(*jobs)

    def why(self, job):
        return " ".join(self.run("why", job).stdout.split())

    def recorded(self, line, *flags):
        return self.shell(RECORDED.format(line), "--queue", "farm", *flags)


class Spool:
    def __init__(self, base, server, has_proxies=True):
        self.has_proxies, self.identity = has_proxies, {}
        self.base, self.server, self.address, self.members = base, server, server.address, []
        self.folder = base / "work"
        self.folder.mkdir()

    def host(self, name, **options):
        """One that is no member yet."""
        self.members.append(Member(self, name))
        return self.members[-1].boot(**options)

    def invite(self, member, *flags):
        inviter = next(other for other in self.members if other.is_up)
        invitation = json.loads(inviter.run("spool", "invite", *flags, url(self.server.address), member.name).stdout)
        invitation["database"].update(host=member.address[0], port=str(member.address[1]))
        return json.dumps(invitation)

    def join(self, name, **options):
        member = self.host(name, **options)
        if len(self.members) == 1:
            member.run("spool", "init", url(member.address), "--name", name)
        else:
            member.run("spool", "join", "-", input=self.invite(member))
        return member

    def farm(self, *names, jobs=2):
        """Members that all serve the queue "farm", and know that of each other."""
        members = [self.join(name) for name in names]
        for member in members:
            member.run("create", "farm", "--shared", "--jobs", str(jobs))
        for member in members:
            wait_until(lambda: sum("FARM" in record["queues"] for record in member.list("members")) >= len(names))
        return members

    def hasten(self, silence=2, lease=60):
        self.server.sql(f"UPDATE spool SET silence = '{silence} s', lease = '{lease} s'")

    def move_to(self, server):
        self.server, self.address = server, server.address
        for member in self.members:
            member.proxy.target = server.address

    def runs(self):
        """Of "start" or "end", the job, its attempt and its member."""
        path = self.folder / "runs"
        return [tuple(line.split()) for line in path.read_text().splitlines()] if path.exists() else []

    def close(self):
        for member in self.members:
            if member.is_up:
                member.shut_down()
            if member.proxy:
                member.proxy.close()
        self.server.remove()
