"""Display devices and interactive jobs, driven through real pseudo-terminals."""

import contextlib
import os
import pwd
import re
import signal
import socket
import subprocess
import termios
import time
from pathlib import Path

import pytest

from harness import is_alive, wait_until
from pseudo_terminal import OWNER, PASSWORD, Terminal
from terminal import Terminal as Tmux

SYSTEM_REQUEST = "\x1d"


@pytest.fixture
def terminal(sbs):
    """Makes terminals, and hangs them up at the end."""
    made = []

    def make():
        made.append(Terminal())
        return made[-1]

    yield make
    for each in made:
        each.hang_up()


@pytest.fixture
def connect(sbs, terminal):
    def run(*arguments, **options):
        return terminal().start("sbsmgr", "connect", *arguments, env={**sbs.env, "TERM": "xterm"}, cwd="/", **options)

    return run


def define(sbs, name, entry="WRKSTNTYPE(*ALL)", sbsd="", route=""):
    return sbs.script(f"""
        CRTSBSD {name} POOLS((1 *BASE) (2 48 4 *MB)) {sbsd}
        CRTJOBQ {name}
        ADDJOBQE {name} {name} MAXACT(*NOMAX)
        ADDRTGE {name} 10 QCMDI QCMD CLS(QINTER) POOLID(2) {route}
        ADDWSE {name} {entry}
    """)


def start(sbs, name, *arguments, **options):
    define(sbs, name, *arguments, **options)
    sbs.cl(f"STRSBS {name}")


def device(sbs, name="QPADEV0001"):
    record = sbs.named("devices", name)
    return record["status"], record["subsystem"]


def wait_for_device(sbs, status, subsystem=None, name="QPADEV0001"):
    wait_until(lambda: device(sbs, name) == (status, subsystem), f"{name} to be {status}")


def attach(sbs, screen, name="DSP01"):
    sbs.script(f"CRTDEVDSP {name} TERMINAL('{screen.path}')\nVRYCFG {name} *DEV *ON")
    return screen


def test_connect_waits_for_a_subsystem_and_gives_a_shell(sbs, connect):
    screen = connect()
    screen.expect("STRSBS QSYS/QINTER")
    assert device(sbs) == ("available", None)
    sbs.cl("STRSBS QINTER")
    screen.expect(rf"{socket.gethostname()}.*QINTER.*QPADEV0001.*User: ")
    screen.type("somebody\r")
    screen.expect("Only its owner")
    screen.expect("User: ")
    assert device(sbs) == ("sign-on", "QINTER")
    screen.type(f"{OWNER}x\x7f\r")
    job = sbs.job(screen.shell("echo $SBSMGR_JOB"))
    assert (job["type"], job["name"], job["pool"]) == ("interactive", "QPADEV0001", "*INTERACT")
    assert screen.shell("echo $$ $TERM") == f"{job['pid']} xterm"
    assert device(sbs) == ("in-use", "QINTER")

    screen.type("exit 3\r")
    screen.expect_signon("QINTER")
    assert sbs.wait(job["id"]) == 3
    screen.type("\x04")
    assert screen.exit_status() == 0
    assert device(sbs) == ("varied-off", None)
    assert sbs.named("devices", "QPADEV0001")["claimant"] == "QINTER"


def test_a_job_has_a_whole_terminal(sbs, connect):
    sbs.cl("STRSBS QINTER")
    screen = connect("--bypass")
    assert screen.shell("stty size") == "24 80"
    screen.resize(50, 132)
    wait_until(lambda: screen.shell("stty size") == "50 132", "the new size")

    for keys, status in ("\x1a", 128 + signal.SIGTSTP), (f"{SYSTEM_REQUEST}2\r", 128 + signal.SIGINT):
        screen.type("sh -c 'echo be$((1))gun; exec sleep 600'\r")
        screen.expect("be1gun")
        screen.type(keys)
        screen.expect(r"Stopped|Selection: 2\s+.*\$ ")
        screen.type("echo status=$?.\r")
        assert screen.expect(r"status=(\d+)\.")[1] == str(status)

    screen.type("stty raw -echo; echo re$((1))ady; head -c 4 | od -An -tx1; stty sane\r")
    screen.expect("re1ady")
    screen.type(f"\x03\x00{SYSTEM_REQUEST}{SYSTEM_REQUEST}\x1b")
    screen.expect(r"03 00 1d 1b.*\$ ")
    assert screen.shell("seq 30000").split() == [str(number) for number in range(1, 30001)]


def test_a_full_screen_program_is_drawn_again_after_the_menu(sbs):
    sbs.cl("STRSBS QINTER")
    with Tmux(sbs, "sbsmgr connect --bypass") as window:
        window.press("sbsmgr top", "Enter")
        window.wait_for("QPADEV0001")
        window.press("C-]")
        window.wait_for("90. Sign off")
        window.press("Enter")
        window.wait_for(lambda screen: "QPADEV0001" in screen and "Sign off" not in screen)
        window.press("C-]", "90", "Enter")
        assert "q quit" not in window.wait_for("exit status 0")


def test_bypass_ends_with_the_job(sbs, connect):
    screen = connect("--bypass")
    screen.expect("No active subsystem wants device QPADEV0001")
    assert screen.exit_status() == 1
    sbs.cl("STRSBS QINTER")
    screen = connect("--bypass")
    screen.type("echo last $((6 * 7)); exit 7\r")
    screen.expect("last 42")
    assert screen.exit_status() == 7
    assert "needs a terminal" in sbs.run("connect", status=1).stderr


def test_virtual_devices_are_reused_and_limited(sbs, connect):
    sbs.script("STRSBS QINTER\nCHGSYSVAL QAUTOVRT 2")
    first = connect()
    first.expect("QPADEV0001")
    connect("desk").expect("DESK")
    for arguments, complaint in ((), r"QAUTOVRT\(2\)"), (("DESK",), "Someone is connected"), (("9",), "a name of"):
        refused = connect(*arguments)
        refused.expect(complaint)
        assert refused.exit_status() != 0
    sbs.cl("VRYCFG QPADEV0001 *DEV *OFF")
    first.expect("was varied off")
    assert first.exit_status() == 1
    connect().expect("QPADEV0001")
    assert len(sbs.list("devices")) == 2


def test_a_terminal_is_taken_at_signon_but_never_in_use(sbs, terminal):
    screen = terminal()
    sbs.cl(f"CRTDEVDSP DSP01 TERMINAL('{screen.path}') TERM(VT100)")
    start(sbs, "FIRST")
    assert device(sbs, "DSP01") == ("varied-off", None)
    assert termios.tcgetattr(screen.master) == screen.modes
    sbs.cl("VRYCFG DSP01 *DEV *ON")
    screen.expect_signon("FIRST")

    assert "overlaps" in define(sbs, "SECOND", "WRKSTN(DSP*)").stderr
    sbs.cl("STRSBS SECOND")
    assert "SECOND, step 5 of 8: display stations allocated: DSP01" in sbs.history()
    job = screen.sign_on("SECOND")
    assert screen.shell("echo $TERM") == "vt100"
    start(sbs, "THIRD", "WRKSTN(DSP01)")
    assert device(sbs, "DSP01") == ("in-use", "SECOND")
    assert job in sbs.refused("VRYCFG DSP01 *DEV *OFF")
    assert "varied off first" in sbs.refused("DLTDEVDSP DSP01")

    screen.type("sbsmgr cl SIGNOFF\r")
    assert sbs.wait(job) == 0
    job = screen.sign_on("SECOND")
    sbs.cl("ENDSBS SECOND")
    screen.expect("THIRD.*Subsystem SECOND was ended")
    assert sbs.job(job)["end_reason"] == "cancelled"
    sbs.cl("RMVWSE THIRD DSP01")
    screen.expect_signon("FIRST")
    sbs.cl("VRYCFG DSP01 *DEV *OFF")
    wait_until(lambda: termios.tcgetattr(screen.master) == screen.modes, "the terminal's own modes")
    sbs.cl("DLTDEVDSP DSP01")


def test_a_terminal_that_cannot_be_had_stays_varied_off(sbs, terminal):
    taken = terminal().start("cat")
    for path, reason in ("/dev/ttyNONE", "No such file"), ("/etc/passwd", "not a terminal"), (taken.path, r"(cat)"):
        sbs.cl(f"CRTDEVDSP BAD TERMINAL('{path}')")
        assert reason in sbs.refused("VRYCFG BAD *DEV *ON")
        assert device(sbs, "BAD") == ("varied-off", None)
        assert reason in sbs.named("devices", "BAD")["detail"]
        sbs.cl("DLTDEVDSP BAD")
    assert termios.tcgetattr(taken.master) == taken.modes

    sbs.script("CRTDEVDSP NULL TERMINAL('/dev/null')\nVRYCFG NULL *DEV *ON")
    wait_for_device(sbs, "varied-off", name="NULL")
    assert "not a terminal" in sbs.named("devices", "NULL")["detail"]
    assert "terminal of device NULL" in sbs.refused("CRTDEVDSP TWIN TERMINAL('/dev/null')")


def test_a_pseudo_terminal_that_hangs_up_is_not_opened_again(sbs, terminal):
    sbs.cl("STRSBS QINTER")
    screen = attach(sbs, terminal())
    job = screen.sign_on("QINTER")
    screen.hang_up()
    wait_for_device(sbs, "varied-off", name="DSP01")
    assert sbs.wait_for_status(job, "ended")["detail"] == "The terminal hung up."
    assert "Its pseudo-terminal hung up" in sbs.history()


def test_every_kind_of_device_is_listed(sbs):
    sbs.script(f"CRTDEVDSP DESK\nCRTDEVASP DISK MOUNTPOINT('/mnt')\nCRTDEVCMN PORT LISTEN('{sbs.folder}/port')")
    assert {record["name"]: (record["kind"], record["status"]) for record in sbs.list("devices")} == {
        "DESK": ("virtual", "varied-off"),
        "DISK": ("asp-group", "varied-off"),
        "PORT": ("communications", "varied-off"),
    }
    listing = sbs.cl("WRKCFGSTS *DEV D*").stdout
    assert "DESK" in listing and "DISK" in listing and "PORT" not in listing


def test_terminals_come_back_at_boot(sbs, terminal):
    screen = attach(sbs, terminal())
    sbs.cl(f"CRTDEVDSP SPARE TERMINAL('{terminal().path}') ONLINE(*NO)")
    sbs.cl("STRSBS QINTER")
    job = screen.sign_on("QINTER")
    sbs.stop()
    assert termios.tcgetattr(screen.master) == screen.modes
    sbs.start()
    assert sbs.job(job)["status"] == "ended"
    assert device(sbs, "SPARE") == ("varied-off", None)
    sbs.cl("STRSBS QINTER")
    wait_for_device(sbs, "sign-on", "QINTER", "DSP01")


def test_a_secondary_job_shares_the_subsystem(sbs, connect):
    start(sbs, "FIRST", "WRKSTNTYPE(*ALL) MAXACT(1)")
    screen = connect()
    first = screen.sign_on("FIRST")
    start(sbs, "SECOND")
    screen.type("sbsmgr cl TFRSECJOB\r")
    screen.expect_signon("FIRST")
    screen.type("\x04")
    screen.expect(f"Back in job {first}")
    assert screen.shell("echo $SBSMGR_JOB") == first

    screen.type(f"{SYSTEM_REQUEST}1\r")
    second = screen.sign_on("FIRST")
    assert sbs.named("devices", "QPADEV0001")["jobs"] == [first, second]
    assert sbs.job(second)["subsystem"] == "FIRST"
    assert re.search(r"QPADEV0001.*SRQ", sbs.cl("WRKACTJOB").stdout)
    assert "second job" in screen.shell("sbsmgr cl 'TFRJOB SECOND'")
    screen.type("sbsmgr cl TFRSECJOB\r")
    screen.expect(f"Back in job {first}")
    assert screen.shell("echo $SBSMGR_JOB") == first
    screen.type(f"{SYSTEM_REQUEST}90\r")
    screen.expect(f"Back in job {second}")
    assert sbs.wait(first) == 0
    screen.type("sbsmgr cl 'SIGNOFF ENDCNN(*YES)'\r")
    assert screen.exit_status() == 0


def test_tfrjob_outlives_the_first_subsystem(sbs, connect):
    start(sbs, "FIRST")
    start(sbs, "TARGET", "WRKSTN(QPADEV*) AT(*ENTER)")
    screen = connect()
    screen.sign_on("FIRST")
    assert "no workstation entry" in screen.shell("sbsmgr cl 'TFRJOB QBATCH'")
    assert "No active subsystem" in screen.shell("sbsmgr cl 'TFRJOB QINTER'")
    assert "No routing entry" in screen.shell("sbsmgr cl 'TFRJOB TARGET OTHER'")
    sbs.cl("HLDJOBQ TARGET")
    assert "is held" in screen.shell("sbsmgr cl 'TFRJOB TARGET'")
    sbs.cl("RLSJOBQ TARGET")
    assert "pool TARGET:2" in screen.shell("sbsmgr cl 'TFRJOB TARGET'")
    assert device(sbs) == ("in-use", "TARGET")
    screen.type("exit\r")

    job = screen.sign_on("FIRST")
    pid = screen.shell("sbsmgr cl 'TFRJOB TARGET' >/dev/null; echo $$")
    sbs.cl("ENDSBS FIRST *IMMED")
    assert screen.shell("echo $$") == pid
    assert (sbs.job(job)["status"], sbs.job(job)["subsystem"]) == ("running", "TARGET")
    screen.type("exit\r")
    wait_for_device(sbs, "available")
    batch = sbs.shell("sbsmgr cl SIGNOFF")
    assert sbs.wait(batch) == 1 and "interactive job" in sbs.log(batch)


@pytest.mark.parametrize("limit, complaint", [
    ({"entry": "WRKSTNTYPE(*ALL) MAXACT(1)"}, r"MAXACT\(1\)"),
    ({"sbsd": "MAXJOBS(1)"}, "at its MAXJOBS"),
    ({"route": "MAXACT(1)"}, "routing entry is at its MAXACT"),
])
def test_limits_refuse_a_signon(sbs, connect, limit, complaint):
    start(sbs, "SMALL", **limit)
    first = connect()
    job = first.sign_on("SMALL")
    second = connect()
    second.expect("User: ")
    second.type(f"{OWNER}\r")
    second.expect(f"{complaint}.*User: ")
    first.hang_up()
    sbs.wait(job)
    second.type(f"{OWNER}\r")
    assert second.shell("echo $SBSMGR_JOB").endswith("/QPADEV0002")


def test_the_job_description_gives_routing_and_libraries(sbs, connect):
    program = sbs.folder / "menu"
    program.write_text('#!/bin/sh\necho "menu with $SBSMGR_USRLIBL"; read -r choice\n')
    program.chmod(0o755)
    sbs.script("CRTLIB APP\nCRTJOBD CLERK RTGDTA(MENU) INLLIBL(APP)")
    start(sbs, "CLERKS", "WRKSTNTYPE(*ASCII) JOBD(CLERK)")
    sbs.cl(f"ADDRTGE CLERKS 5 MENU PGM('{program}') CLS(QINTER)")
    screen = connect("--bypass")
    screen.expect("menu with APP")
    screen.type("\r")
    assert screen.exit_status() == 0
    program.unlink()
    screen = connect("--bypass")
    screen.expect("No such file")
    assert screen.exit_status() == 1


def test_sgndspf_is_checked_and_used_from_the_next_start(sbs, connect):
    start(sbs, "BAKER")
    libraries = sbs.state / "libraries"
    assert "[SIGNON]" in (libraries / "QSYS/QDSIGNON").read_text()
    (libraries / "QGPL/plain").write_text("Hello\n")
    (libraries / "QGPL/bakery").write_bytes(b"\xef\xbb\xbf[SIGNON]\r\nBakery &SUBSYSTEM at &DEVICE\r\n")
    assert "no SIGNON record" in sbs.refused("CHGSBSD BAKER SGNDSPF(PLAIN)")
    sbs.cl("CHGSBSD BAKER SGNDSPF(BAKERY)")
    screen = connect()
    screen.expect_signon("BAKER")
    sbs.script("ENDSBS BAKER *IMMED\nSTRSBS BAKER")
    screen.expect("Bakery BAKER at QPADEV0001\r\n")

    sbs.script("CHGSBSD BAKER SGNDSPF(QGPL/MISSING)\nENDSBS BAKER *IMMED\nSTRSBS BAKER")
    screen.expect_signon("BAKER")
    assert "QGPL/MISSING was not found" in sbs.history()


@pytest.mark.parametrize("fault", ["hang-up", "SIGTERM", "SIGKILL of the station", "ENDJOB"])
def test_a_fault_ends_the_job_and_frees_the_device(sbs, connect, fault):
    sbs.cl("STRSBS QINTER")
    screen = connect("--bypass")
    job, station = screen.shell("echo $SBSMGR_JOB $PPID").split()
    stubborn = int(screen.shell("(trap '' HUP TERM; setsid sleep 600 & echo $!)"))
    if fault == "hang-up":
        screen.hang_up()
    else:
        {"SIGTERM": screen.process.terminate,
         "SIGKILL of the station": lambda: os.kill(int(station), signal.SIGKILL),
         "ENDJOB": lambda: sbs.script(f"HLDJOB {job}\nENDJOB {job}")}[fault]()
        assert screen.exit_status() != 0
    wait_for_device(sbs, "varied-off")
    assert sbs.job(job)["end_reason"] == ("lost" if "station" in fault else "cancelled")
    wait_until(lambda: not is_alive(stubborn), "the job's last process to go")


def test_a_restart_of_the_daemon_goes_unnoticed(sbs, connect):
    sbs.cl("STRSBS QINTER")
    screen, waiting = connect(), connect("OTHER")
    job = screen.sign_on("QINTER")
    screen.shell("kept=yes")
    waiting.expect("User: ")
    sbs.kill_daemon()
    assert screen.shell("echo $kept") == "yes"
    assert sbs.wait_for_pid(job) == int(screen.shell("echo $$"))
    waiting.type(f"{OWNER}\r")
    assert waiting.shell("echo $SBSMGR_JOB").endswith("/OTHER")
    assert waiting.transcript.count("User: ") == 1

    daemon = sbs.daemon_pid()
    os.kill(daemon, signal.SIGSTOP)
    shell = int(screen.shell("echo $$"))
    screen.type("exit 5\r")
    wait_until(lambda: not is_alive(shell), "the shell to exit")
    os.kill(daemon, signal.SIGKILL)
    assert sbs.wait(job) == 5
    screen.expect_signon("QINTER")


@pytest.fixture
def account():
    """A login account with a password."""
    name = "signer"
    subprocess.run(["useradd", "--create-home", "--shell", "/bin/bash", name], check=True)
    subprocess.run(["chpasswd"], input=f"{name}:{PASSWORD}", text=True, check=True)
    yield pwd.getpwnam(name)
    subprocess.run(["userdel", "--force", "--remove", name], check=True, stderr=subprocess.DEVNULL)


def as_user(account):
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


def cgroup_of(pid):
    return Path(f"/proc/{pid}/cgroup").read_text()


@pytest.mark.modes("system")
def test_pam_signon_and_the_life_of_a_device(account, sbs, terminal):
    screen = terminal()
    start(sbs, "FIRST")
    attach(sbs, screen)
    for user in account.pw_name, "nosuchuser":
        screen.expect_signon("FIRST")
        screen.type(f"{user}\r")
        screen.expect("Password: ")
        began = time.monotonic()
        screen.type("wrong guess\r")
        screen.expect(r"(?=.*CPF1107: User or password not correct\.)")
        assert time.monotonic() - began >= 1
    with pytest.raises(OSError):
        os.write(screen.slave, b"whoever had the terminal open before is cut off")

    start(sbs, "SECOND")
    job = screen.sign_on("SECOND", account.pw_name)
    assert "wrong guess" not in screen.transcript and PASSWORD not in screen.transcript
    assert screen.shell("echo $(id -un) $PWD; shopt -q login_shell && echo login") == "signer /home/signer\nlogin"
    shell, child = screen.shell("echo $$ $(setsid sleep 600 >/dev/null & echo $!)").split()
    assert "/sbs-SECOND-pool2.slice/" in cgroup_of(shell)
    assert "Permission denied" in screen.shell(f"cat {screen.path}")

    start(sbs, "THIRD", "WRKSTN(DSP01)")
    assert device(sbs, "DSP01") == ("in-use", "SECOND")
    screen.type("sbsmgr cl TFRSECJOB\r")
    second = screen.sign_on("SECOND", account.pw_name)
    assert second != job and "/sbs-SECOND-pool2.slice/" in screen.shell("cat /proc/self/cgroup")
    screen.type("sbsmgr cl SIGNOFF\r")
    screen.expect(f"Back in job {job}")

    sbs.script("CHGWSE FIRST WRKSTNTYPE(*ALL) AT(*ENTER)")
    assert "pool FIRST:2" in screen.shell("sbsmgr cl 'TFRJOB FIRST'")
    assert all("/sbs-FIRST-pool2.slice/" in cgroup_of(pid) for pid in (shell, child))
    sbs.cl("ENDSBS SECOND *IMMED")
    sbs.systemctl("restart", "sbsmgrd")
    assert screen.shell("echo $$") == shell
    screen.type("sbsmgr cl SIGNOFF\r")
    screen.expect_signon("THIRD")
    assert sbs.wait(job) == 0 and not is_alive(child)


@pytest.mark.modes("system")
def test_accounts_and_strangers(account, sbs, connect):
    sbs.cl("STRSBS QINTER")
    stranger = pwd.getpwnam("nobody")
    connect(**as_user(stranger)).expect("may not start work")
    screen = connect(**as_user(account))
    screen.expect("(?=.*User: )")
    for name in "stations", "station-QPADEV0001":
        attempt = subprocess.run(
            ["/usr/bin/python3", "-c", "import socket, sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1])",
             sbs.runtime / name], capture_output=True, text=True, **as_user(account))
        assert "PermissionError" in attempt.stderr

    subprocess.run(["chage", "--expiredate", "1", account.pw_name], check=True)
    screen.expect("User: ")
    screen.type(f"{account.pw_name}\r{PASSWORD}\r")
    screen.expect("cannot sign on.*expired.*User: ")
    subprocess.run(["chage", "--expiredate", "-1", "--lastday", "0", account.pw_name], check=True)
    screen.type(f"{account.pw_name}\r{PASSWORD}\r")
    for prompt, answer in ("Current", PASSWORD), ("New", "Battery st4ple"), ("Retype new", "Battery st4ple"):
        screen.expect(f"{prompt} password: ")
        screen.type(f"{answer}\r")
    assert screen.shell("id -un") == account.pw_name
    assert PASSWORD not in screen.transcript

    job = screen.shell("echo $SBSMGR_JOB")
    sbs.run("hold", job)
    events = Path("/sys/fs/cgroup" + cgroup_of(sbs.wait_for_pid(job))[3:].strip()) / "cgroup.events"
    wait_until(lambda: "frozen 1" in events.read_text(), "the job to be frozen")
    screen.hang_up()
    wait_for_device(sbs, "varied-off")
    wait_until(lambda: not events.parents[1].exists(), "the job's scope to go")


@contextlib.contextmanager
def sshd_on_loopback(folder, settings):
    """Gives the command that logs in to it."""
    for key in "host", "client":
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (folder / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/client.pub\n"
        f"PidFile {folder}/sshd.pid\nStrictModes no\n{settings}")
    os.makedirs("/run/sshd", exist_ok=True)
    with subprocess.Popen(["/usr/sbin/sshd", "-D", "-f", folder / "sshd_config"]) as server:
        try:
            wait_until((folder / "sshd.pid").exists, "sshd to listen")
            yield ["ssh", "-F", "none", "-i", folder / "client", "-p", str(port), "-o", "StrictHostKeyChecking=no",
                   "-o", f"UserKnownHostsFile={folder}/known", "-o", "BatchMode=yes"]
        finally:
            server.terminate()


@pytest.mark.modes("system")
def test_sshd_force_command_as_documented(account, sbs, terminal):
    manual = (Path(__file__).parents[2] / "docs/workstations.md").read_text()
    sbs.cl("STRSBS QINTER")
    with sshd_on_loopback(sbs.folder, re.search(r"```sshd\n(.*?)```", manual, re.DOTALL)[1]) as ssh:
        screen = terminal().start(*ssh, f"{account.pw_name}@127.0.0.1")
        assert "/sbs-interact-QINTER.slice/" in screen.shell("cat /proc/self/cgroup")
        assert "User: " not in screen.transcript
        screen.type("exit 4\r")
        assert screen.exit_status() == 4
        plain = subprocess.run([*ssh, f"{account.pw_name}@127.0.0.1", "echo $((6 * 7))"], capture_output=True,
                               stdin=subprocess.DEVNULL)
        assert plain.stdout == b"42\n"


@pytest.mark.modes("user")
def test_a_user_instance_moves_a_job_between_pools(sbs, connect):
    start(sbs, "FIRST")
    start(sbs, "TARGET", "WRKSTNTYPE(*ALL) AT(*ENTER)")
    screen = connect("--bypass")
    assert "/sbs-FIRST-pool2.slice/" in screen.shell("cat /proc/self/cgroup")
    assert "/sbs-TARGET-pool2.slice/" in screen.shell("sbsmgr cl 'TFRJOB TARGET'; cat /proc/self/cgroup")
    screen.type("exit\r")
    assert screen.exit_status() == 0


@pytest.mark.modes("system", "user")
def test_a_login_shell_has_the_library_list_in_its_path(sbs, connect):
    sbs.script("CRTLIB APP\nCRTJOBD CLERK INLLIBL(APP QGPL)")
    start(sbs, "CLERKS", "WRKSTNTYPE(*ALL) JOBD(CLERK)")
    screen = connect("--bypass")
    folders = screen.shell("echo $PATH").split(":")
    assert [Path(folder).name for folder in folders if folder.startswith(str(sbs.state))] == ["QSYS", "APP", "QGPL"]
    screen.type("exit\r")
    assert screen.exit_status() == 0
