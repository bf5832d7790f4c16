"""hog.py MEGABYTES [--OPTION=VALUE...]: takes memory and touches its pages at random.

It imports little, so that it starts quickly and nearly all of its memory is what was asked for.

--seconds=N    for that much CPU time, or with --passes=N for that many touches of every page
--until=FILE   and goes on until FILE exists
--gate=FILE    first makes FILE.PID and sleeps until FILE exists
--lock=FILE    holds a lock throughout; --then-lock=FILE takes it at the end
--keep=FILE    makes FILE and sleeps with the memory; --mark=FILE makes it and exits
--pause=FILE   once it has the memory, makes FILE.paused and sleeps until FILE exists
--map=FILE     reads the pages of that file, in place of memory of its own
--fork         forks for ever, and ignores SIGTERM
"""

import fcntl
import mmap
import os
import sys
import time

size = int(sys.argv[1]) << 20
options = dict(word[2:].partition("=")[::2] for word in sys.argv[2:])


def touch(path):
    return os.open(path, os.O_CREAT | os.O_RDWR)


def wait_for(path):
    while not os.path.exists(path):
        time.sleep(0.2)


if "fork" in options:
    import signal
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    while True:
        try:
            os.fork()
        except OSError:
            time.sleep(0.5)

if "lock" in options:
    fcntl.flock(touch(options["lock"]), fcntl.LOCK_EX)
if "gate" in options:
    touch(f"{options['gate']}.{os.getpid()}")
    wait_for(options["gate"])

memory = mmap.mmap(touch(options["map"]) if "map" in options else -1, size, mmap.MAP_PRIVATE)
pages = size // mmap.PAGESIZE
page, passes, deadline = 0, int(options.get("passes", 1)), time.process_time() + float(options.get("seconds", 0))
while passes > 0 or time.process_time() < deadline or not os.path.exists(options.get("until", "/")):
    passes -= 1
    for _ in range(pages):
        # A large prime stride visits every page, in no order that read-ahead could follow.
        page = (page + 1000003) % pages
        if "map" in options:
            memory[page * mmap.PAGESIZE]
        else:
            memory[page * mmap.PAGESIZE] = 1

if "pause" in options:
    touch(f"{options['pause']}.paused")
    wait_for(options["pause"])
if "then-lock" in options:
    fcntl.flock(touch(options["then-lock"]), fcntl.LOCK_EX)
if "mark" in options:
    touch(options["mark"])
if "keep" in options:
    touch(options["keep"])
    time.sleep(3600)
