"""A pseudo-terminal, for the tests that sign on at a display."""

import fcntl
import itertools
import os
import pwd
import re
import select
import struct
import subprocess
import termios
import time

from harness import MODE, PATIENCE

OWNER = pwd.getpwuid(os.getuid()).pw_name
PASSWORD = "Corr3ct horse"


class Terminal:
    """The user's side of a pseudo-terminal."""

    numbers = itertools.count(1000)

    def __init__(self):
        self.master, self.slave = os.openpty()
        self.path = os.ttyname(self.slave)
        self.resize(24, 80)
        self.modes = termios.tcgetattr(self.master)
        self.process = None
        self.unread = self.transcript = ""

    def start(self, *command, **options):
        self.process = subprocess.Popen(
            command, stdin=self.slave, stdout=self.slave, stderr=self.slave, start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0), **options)
        return self

    def resize(self, rows, columns):
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def type(self, keys):
        os.write(self.master, keys.encode())

    def expect(self, pattern):
        deadline = time.monotonic() + PATIENCE
        while not (match := re.search(pattern, self.unread, re.DOTALL)):
            ready = select.select([self.master], [], [], max(deadline - time.monotonic(), 0))[0]
            assert ready, f"no {pattern!r} in {self.unread[-2000:]!r}"
            text = os.read(self.master, 65536).decode(errors="replace")
            self.unread += text
            self.transcript += text
        self.unread = self.unread[match.end():]
        return match

    def shell(self, line):
        """Runs a line in the job's shell, and gives its output."""
        number = next(self.numbers)
        self.type(f"printf '<%s>' {number}; {line}; printf '</%s>' {number}\r")
        return self.expect(f"<{number}>(.*)</{number}>")[1].replace("\r", "").strip()

    def expect_signon(self, subsystem):
        self.expect(rf"Subsystem[ .:]+{subsystem}\r.*?User: ")

    def sign_on(self, subsystem, user=OWNER):
        """Gives the job's id."""
        self.expect_signon(subsystem)
        self.type(f"{user}\r")
        if MODE != "sandbox":
            self.expect("Password: ")
            self.type(f"{PASSWORD}\r")
        return self.shell("echo $SBSMGR_JOB")

    def exit_status(self):
        status = self.process.wait(PATIENCE)
        assert termios.tcgetattr(self.master) == self.modes
        return status

    def hang_up(self):
        if self.master is not None:
            os.close(self.master)
            os.close(self.slave)
        self.master = None
        if self.process:
            self.process.wait(PATIENCE)
