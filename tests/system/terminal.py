"""A real terminal, in tmux, for the tests of what people see."""

import shlex
import subprocess
import time

from harness import PATIENCE


class Terminal:
    """`with Terminal(sbs, "sbsmgr top") as terminal:` runs a shell line, and then prints its exit status."""

    def __init__(self, sbs, line, columns=80, lines=24):
        self.sbs = sbs
        self.socket = sbs.folder.with_name("tmux")
        shell = shlex.join(["sh", "-c", f'{line}; echo "exit status $?"; exec cat'])
        self.tmux("new-session", "-d", "-x", str(columns), "-y", str(lines), shell, ";", "set", "status", "off")
        self.resize(columns, lines)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.tmux("kill-server")
        # The server may still be listening, and the next terminal must not reach it.
        self.socket.unlink(missing_ok=True)

    def tmux(self, *arguments):
        return subprocess.run(["tmux", "-u", "-f", "/dev/null", "-S", self.socket, *arguments], check=True, text=True,
                              env=self.sbs.env, cwd=self.sbs.folder, stdout=subprocess.PIPE).stdout

    def resize(self, columns, lines):
        self.tmux("resize-window", "-x", str(columns), "-y", str(lines))

    def press(self, *keys):
        self.tmux("send-keys", *keys)

    def screen(self, *flags):
        return self.tmux("capture-pane", "-p", *flags)

    def wait_for(self, condition):
        """Gives the screen once it has a text, or once a function of it is true."""
        deadline = time.monotonic() + PATIENCE
        while True:
            screen = self.screen()
            if condition(screen) if callable(condition) else condition in screen:
                return screen
            assert time.monotonic() < deadline, f"gave up waiting for {condition!r} on:\n{screen}"
            time.sleep(0.05)
