"""Power cuts and reboots, which are driven from outside the guest."""

import os
import random
import shutil
import tempfile
import time

import pytest

from machine import Guest

# SBSMGR_POWER_CUTS=10 is the full test.
CUTS = int(os.environ.get("SBSMGR_POWER_CUTS", "2"))

# The socket is on the disk, where each cut leaves it behind. The jobs count as short, and so may be offered ahead.
DEFINITIONS = """
CRTSBSD NIGHT POOLS((1 64 2 *MB))
CRTJOBQ NIGHT
CRTCLS NIGHT
ADDJOBQE NIGHT NIGHT MAXACT(2)
ADDRTGE NIGHT 9999 *ANY QCMD
ADDPJE NIGHT PGM('/bin/cat') INLJOBS(1) THRESHOLD(1) ADLJOBS(0) LISTEN('/srv/load/cat')
STRSBS NIGHT
CHGSYSVAL QSHORTJOB 5000
"""

# Each job notes on disk that it has begun and that it has finished, and each id is noted once it is acknowledged.
LOAD = """
while job=$(sbsmgr submit --queue NIGHT -- sh -c \
        'echo $SBSMGR_JOB >>begun; sync begun; sleep 0.3; echo $SBSMGR_JOB >>finished; sync finished'); do
    echo "$job" >>acknowledged
    sync acknowledged
done
"""


@pytest.fixture(scope="module")
def guest():
    folder = tempfile.mkdtemp(prefix="sbs")
    with Guest(f"{folder}/guest", keep_disk=True) as machine:
        machine.do("sync")
        machine.run("mkdir /srv/load && sbsmgr run - && systemctl enable sbs@NIGHT && sync", data=DEFINITIONS.encode())
        yield machine
    shutil.rmtree(folder)


def noted(guest, name):
    return guest.run(f"cat /srv/load/{name} 2>/dev/null || true").replace("\0", "").split()


def test_power_cuts_under_load(guest):
    chance = random.Random(4)
    guest.run("cat >/srv/load/load && sync", data=LOAD.encode())
    for _ in range(CUTS):
        finished = len(noted(guest, "finished"))
        guest.run("for n in 1 2 3; do systemd-run --quiet --working-directory=/srv/load sh load; done")
        guest.wait_until(f"[ $(cat /srv/load/finished 2>/dev/null | wc -l) -gt {finished + 4} ]")
        time.sleep(chance.random())
        guest.do("cut")
        guest.up()
    guest.run("sbsmgr wait --all || true")
    guest.wait_until("[ $(echo warm | sbsmgr call NIGHT CAT) = warm ]")

    jobs = {job["id"]: job for job in guest.sbsmgr_json("jobs") if job["type"] == "batch"}
    begun, finished = noted(guest, "begun"), noted(guest, "finished")
    assert set(noted(guest, "acknowledged")) <= jobs.keys()
    assert len(begun) == len(set(begun)) and set(begun) <= jobs.keys()
    outcomes = {(job["end_reason"], job["exit_code"]) for job in jobs.values()}
    assert outcomes == {("exited", 0), ("lost", None)}
    assert {name for name, job in jobs.items() if job["end_reason"] == "exited"} <= set(finished)
    print(f"{CUTS} cuts, {len(jobs)} jobs, {sum(job['end_reason'] == 'lost' for job in jobs.values())} lost")


def test_a_reboot_lets_running_jobs_finish(guest):
    guest.run("sbsmgr cl 'CHGJOBQE NIGHT NIGHT MAXACT(1)'")
    until_ending = "until systemctl is-system-running | grep -q stopping; do sleep 0.2; done; sleep 2; exit 5"
    running = guest.run(f"sbsmgr submit --queue NIGHT -- sh -c '{until_ending}'").strip()
    queued = guest.run("sbsmgr submit --queue NIGHT -- cat /proc/sys/kernel/random/boot_id").strip()
    guest.do("reboot")
    guest.run(f"sbsmgr wait {running}", status=5)
    assert guest.run(f"sbsmgr wait {queued} && sbsmgr log {queued}") == guest.run("cat /proc/sys/kernel/random/boot_id")


def test_work_outlasts_a_reboot(guest):
    """In a subsystem that only `create` has started. The job's user stays present until the job's controlled end."""
    guest.run("useradd --create-home ann; sbsmgr create nightly && sbsmgr cl 'CHGSYSVAL QSTOPDLY 15'")
    guest.run("cat >/home/ann/work", data=b"""
        [ ! -e tried ] || exit 0
        touch tried /dev/shm/work "$XDG_RUNTIME_DIR/work"
        trap 'ls /dev/shm/work "$XDG_RUNTIME_DIR/work"; exit 1' TERM
        sleep 1000 & wait
    """)
    job = guest.run("su -l ann -c 'sbsmgr submit --queue nightly --retries 1 -- sh work'").strip()
    dependant = guest.run(f"sbsmgr submit --after {job} -- true").strip()
    guest.wait_until("[ -e /dev/shm/work ] && systemctl is-active sbsmgr-presence@$(id -u ann)")
    guest.do("reboot")
    guest.run(f"sbsmgr wait {job} {dependant}")
    assert guest.run(f"sbsmgr log {job}") == f"/dev/shm/work\n/run/user/{guest.run('id -u ann').strip()}/work\n"
