"""A guest, for tests that run outside it: those that install packages, reboot it or cut its power."""

import json
import shlex
import subprocess
import time
from pathlib import Path

SCRIPT = Path(__file__).resolve().with_name("guest")
PATIENCE = 120


class Guest:
    """`with Guest(folder) as guest:` boots one, and removes it afterwards. The folder's path must be short."""

    def __init__(self, folder, keep_disk=False):
        self.folder = folder
        self.flags = ["--keep-disk"] if keep_disk else []

    def __enter__(self):
        self.up()
        return self

    def __exit__(self, *_):
        self.do("down")

    def do(self, action, *arguments, status=0, data=b""):
        """One action of tests/guest/guest. Checks its exit status, unless `status` is None, and gives its output."""
        result = subprocess.run([SCRIPT, action, self.folder, *arguments], input=data, capture_output=True)
        output, errors = result.stdout.decode(errors="replace"), result.stderr.decode(errors="replace")
        assert status in (None, result.returncode), f"{action} {arguments}: {result.returncode}\n{output}{errors}"
        return output

    def up(self):
        self.do("up", *self.flags)

    def run(self, line, **options):
        """Runs a shell line as root."""
        return self.do("exec", line, **options)

    def run_as(self, user, line, **options):
        return self.run(f"runuser --login {user} --command {shlex.quote(line)}", **options)

    def put(self, source, destination):
        self.run(f"cat >{shlex.quote(destination)}", data=Path(source).read_bytes())

    def sbsmgr_json(self, verb, *arguments):
        return json.loads(self.run(shlex.join(["sbsmgr", verb, "--json", *arguments]))).popitem()[1]

    def wait_until(self, line):
        """Until a shell line succeeds."""
        deadline = time.monotonic() + PATIENCE
        while not self.run(f"if {{ {line}; }} >/dev/null; then echo yes; fi"):
            assert time.monotonic() < deadline, f"gave up waiting for: {line}"
            time.sleep(0.3)
