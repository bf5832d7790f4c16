"""Shell lines for jobs of known sizes, for the tests of memory grants and their benchmark."""

import random
import subprocess
from pathlib import Path

HOG = f"/usr/bin/python3 -S {Path(__file__).with_name('hog.py')}"

TABLE = """
import sys, time
rows = []
for _ in range(int(sys.argv[1])):
    rows.append(bytearray(b"x") * (1 << 20))
    time.sleep(0.01)
for _ in range(int(sys.argv[2])):
    sum(range(1000))
"""

# It stays small for so many seconds of work, or until a file exists, then grows, and works on.
LATE = """
import os, sys, time
def work(seconds):
    deadline = time.process_time() + seconds
    while time.process_time() < deadline:
        for row in rows:
            row[::4096] = b"y" * 256
rows = [bytearray(b"x") * (1 << 20) for _ in range(20)]
print("small", flush=True)
if sys.argv[1].isdigit():
    work(int(sys.argv[1]))
else:
    while not os.path.exists(sys.argv[1]):
        work(0.1)
rows += [bytearray(b"x") * (1 << 20) for _ in range(18)]
work(2)
"""


def prepare(folder):
    (folder / "table.py").write_text(TABLE)
    (folder / "late.py").write_text(LATE)
    (folder / "program.c").write_text("#include <stdio.h>\nint main(void) { return puts(\"hello\"); }\n")
    subprocess.run(
        "{ head -c 100000 /usr/bin/python3; head -c 9000000 /dev/zero; } >input && head -c 1000000 input >short &&"
        "seq 400000 >numbers && sync",
        shell=True, check=True, cwd=folder,
    )


def table(megabytes, work=2000):
    """Python takes about 5 MB more."""
    return f"python3 table.py {megabytes} {work}"


def real_programs(draw):
    """At most 48 MB."""
    return draw.choice([
        table(draw.randint(1, 10)),
        table(draw.randint(10, 40)),
        f"xz -{draw.randint(0, 2)} -c short >/dev/null",
        f"xz -{draw.randint(3, 4)} -c input >/dev/null",
        f"LC_ALL=C sort --parallel=1 -S {draw.randint(2, 40)}M numbers >/dev/null",
        "gcc -O2 -c program.c -o /dev/null",
    ])


def fast_allocators(draw):
    """In user space, and within one system call."""
    return draw.choice([
        f"python3 -S -c 'x = bytearray(b\"x\") * ({draw.randint(1, 42)} << 20)'",
        f"dd if=/dev/zero of=/dev/null bs={draw.randint(1, 45)}M count=3 iflag=fullblock status=none",
    ])


def mixed(kind, count, seed):
    """No two lines are the same, so that none is known from another."""
    draw = random.Random(seed)
    return "".join(f"{kind(draw)} # {n}\n" for n in range(count))
