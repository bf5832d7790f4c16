"""Debian's Slurm as a peer. It is unpacked and not installed, since its packages would add accounts and start servers,
and runs as an ordinary user in a network namespace of its own, where it needs no authentication."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PACKAGES = ["slurmctld", "slurmd", "slurm-client", "slurm-wlm-basic-plugins", "libhwloc15", "libmunge2"]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "sbsmgr/slurm"

# The resolver gives no address at all on a host that has only 127.0.0.1.
ISOLATE = """
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo
exec setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$@"
"""

# As its high-throughput guide says. The intervals in the guide's example suit a large cluster, and would leave these
# few slots idle, so the scheduler runs whenever it can.
SETTINGS = """
ClusterName=peer
SlurmctldHost=localhost
SlurmctldPort=6810-6813
SlurmUser=nobody
SlurmdUser=nobody
AuthType=auth/none
CredType=cred/none
PluginDir={plugins}
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
MailProg=/bin/true
ProctrackType=proctrack/pgid
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MaxArraySize=10000
AccountingStorageType=accounting_storage/none
JobAcctGatherType=jobacct_gather/none
JobCompType=jobcomp/none
MinJobAge=2
PriorityType=priority/basic
SchedulerType=sched/builtin
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmctldDebug=error
SlurmdDebug=error
{nodes}
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def unpack():
    if not CACHE.exists():
        CACHE.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE.parent) as folder:
            subprocess.run(["apt-get", "-qq", "download", *PACKAGES], cwd=folder, check=True)
            for package in Path(folder).glob("*.deb"):
                subprocess.run(["dpkg-deb", "-x", package, f"{folder}/root"], check=True)
            Path(folder, "root").rename(CACHE)


def time_array(n_jobs, n_nodes, n_slots):
    """The seconds that one array of trivial jobs takes, from its submission until the queue is empty. It needs root."""
    unpack()
    with tempfile.TemporaryDirectory(prefix="sbs", dir="/var/tmp") as folder:
        subprocess.run(f"cp -a {CACHE} {folder}/root && cp {__file__} {folder} && chown nobody {folder}", shell=True,
                       check=True)
        command = ["unshare", "--net", "--uts", "sh", "-ec", ISOLATE, "sh", sys.executable, "slurm.py"]
        return float(subprocess.check_output([*command, str(n_jobs), str(n_nodes), str(n_slots)], cwd=folder))


def run_array(n_jobs, n_nodes, n_slots):
    folder = Path.cwd()
    plugins, = folder.glob("root/usr/lib/*/slurm-wlm")
    nodes = [f"NodeName=n{n} NodeHostname=localhost Port={7000 + n} CPUs={n_slots}" for n in range(n_nodes)]
    (folder / "slurm.conf").write_text(SETTINGS.format(folder=folder, plugins=plugins, nodes="\n".join(nodes)))
    os.environ.update(SLURM_CONF=f"{folder}/slurm.conf", LD_LIBRARY_PATH=f"{plugins}:{plugins.parent}",
                      PATH=f"{folder}/root/usr/bin:{folder}/root/usr/sbin:{os.environ['PATH']}")

    def output(*command):
        return subprocess.run(command, capture_output=True, text=True).stdout.split()

    commands = [["slurmctld-wlm", "-D"]] + [
        ["slurmd-wlm", "-D", "-N", f"n{n}", "-d", folder / "root/usr/sbin/slurmstepd-wlm"] for n in range(n_nodes)]
    with contextlib.ExitStack() as stack, open("log", "w") as log:
        for command in commands:
            server = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            stack.callback(server.terminate)
        deadline = time.monotonic() + 60
        while output("sinfo", "-hNo", "%t") != ["idle"] * n_nodes:
            assert time.monotonic() < deadline, Path("log").read_text()
            time.sleep(0.2)
        start = time.perf_counter()
        subprocess.run(["sbatch", "-Q", f"--array=1-{n_jobs}", "-o", "/dev/null", "--wrap", "printf x >>ran"],
                       check=True)
        while output("squeue", "-h"):
            time.sleep(0.5)
        seconds = time.perf_counter() - start
    assert Path("ran").stat().st_size == n_jobs, Path("log").read_text()[-2000:]
    print(seconds)


if __name__ == "__main__":
    run_array(*map(int, sys.argv[1:]))
