"""The DEB, the RPM and a build from a clone, as someone who installs them meets them."""

import subprocess
from pathlib import Path

from cockpit_login import try_cockpit

ROOT = Path(__file__).resolve().parents[2]

# Whatever has our names, outside the kernel's own file systems and the places where the test leaves things.
LEFTOVERS = ("find / \\( -path /proc -o -path /sys -o -path /tmp -o -path /home -o -path /usr/lib/modules \\) "
             "-prune -o \\( -iname '*sbsmgr*' -o -name 'sbs[@.-]*' \\) -print")


def output_of(*command, **options):
    result = subprocess.run(command, capture_output=True, **options)
    assert result.returncode == 0, (result.stdout + result.stderr).decode(errors="replace")[-5000:]
    return result.stdout


def only(paths):
    (path,) = paths
    return path


def unpack_in(guest, tree):
    guest.run("tar -C / -xm --no-overwrite-dir --keep-directory-symlink",
              data=output_of("tar", "-C", tree, "-c", "--owner=0", "--group=0", "."))


def run_example(guest, prefix):
    """As root, outside any checkout, from the installed copy."""
    example = f"{prefix}/share/doc/sbsmgr/examples"
    said = guest.run(f"PATH={prefix}/bin:$PATH {example}/archive /tmp/archives /etc/pam.d /etc/systemd")
    assert "./pam.d.tar.gz: OK\n./systemd.tar.gz: OK\n" in said
    assert guest.run("cat /sys/fs/cgroup/sbs.slice/sbs-BAKER.slice/sbs-BAKER-pool2.slice/memory.max") == f"{64 << 20}\n"


def assert_user_can_submit(guest, command="sbsmgr"):
    job = guest.run_as("ann", f"{command} submit --wait -- sh -c 'id -un; pwd; cat /proc/self/cgroup'")
    said = guest.run_as("ann", f"{command} log {job}")
    assert said.startswith("ann\n/home/ann\n0::/sbs.slice/sbs-QBATCH.slice/")


def test_lintian_has_no_warning(packages):
    output_of("lintian", "--allow-root", "--fail-on", "error,warning", *packages.glob("*.deb"),
              only(packages.glob("extra/*.dsc")), only(packages.glob("cockpit/*.deb")))


def test_rpmlint_has_no_warning(packages):
    said = output_of("rpmlint", "--strict", "--config", ROOT / "packaging/rpm/rpmlint.toml",
                     only(packages.glob("*.src.rpm")), *packages.glob("extra/*.rpm"),
                     only(packages.glob("cockpit/*.rpm")))
    assert b" 4 packages and 0 specfiles checked; 0 errors, 0 warnings" in said


def next_version(deb, folder):
    output_of("dpkg-deb", "--raw-extract", deb, folder / "tree")
    output_of("sed", "-i", "/^Version:/s/$/+next/", folder / "tree/DEBIAN/control")
    output_of("dpkg-deb", "--root-owner-group", "-Zgzip", "--build", folder / "tree", folder / "next.deb")
    return folder / "next.deb"


def upgrade_under_a_running_job(guest):
    job = guest.run_as("ann", "sbsmgr submit -- sh -c 'echo before; until [ -e go ]; do sleep 1; done; "
                              "echo after; exit 7'").strip()
    held = guest.run_as("ann", "sbsmgr submit --hold -- echo later").strip()
    guest.wait_until(f"sbsmgr log {job} | grep before")

    def processes():
        monitor = guest.run("systemctl show --value -p MainPID sbs@QBATCH")
        return guest.sbsmgr_json("status")["daemon_pid"], monitor, guest.sbsmgr_json("show", job)["pid"]

    guest.run("useradd --create-home bob && loginctl enable-linger bob && systemctl start user@$(id -u bob)")
    guest.run("systemctl --user --machine=bob@ start sbsmgrd")
    ask_bobs_daemon = "systemctl --user --machine=bob@ show --value -p MainPID sbsmgrd"
    (daemon, *others), bobs_daemon = processes(), guest.run(ask_bobs_daemon)
    guest.run("dpkg --install /tmp/next.deb")
    assert guest.run(ask_bobs_daemon) not in (bobs_daemon, "0\n")
    said = guest.run("needrestart -l -r a 2>&1")
    assert "sbs@QBATCH.service" in said.partition("restarts being deferred")[2]
    new_daemon, *new_others = processes()
    assert new_daemon != daemon and new_others == others

    guest.run_as("ann", f"touch go; sbsmgr wait {job}", status=7)
    assert guest.run_as("ann", f"sbsmgr log {job}") == "before\nafter\n"
    # The old monitor starts this one, though its own program and its helpers have been replaced.
    assert guest.run_as("ann", f"sbsmgr release {held} && sbsmgr wait {held} && sbsmgr log {held}") == "later\n"


def join_a_spool(guest, deb):
    """With the database as the manual has it made, on the same host."""
    guest.run("pg_createcluster --start --port 5555 $(ls /usr/lib/postgresql) spool")
    guest.run("cd / && runuser -u postgres -- psql -p 5555 -c \"CREATE ROLE boss LOGIN CREATEROLE PASSWORD 'word'\" "
              "-c 'CREATE DATABASE jobs OWNER boss'")
    init = "PGPASSWORD=word sbsmgr spool init postgresql://boss@localhost:5555/jobs --name one 2>&1"
    assert "need the package sbsmgr-spool" in guest.run(init, status=1)
    guest.put(deb, "/tmp/spool.deb")
    guest.run("dpkg --install /tmp/spool.deb")
    guest.run(f"{init} && sbsmgr create farm --shared")
    job = guest.run_as("ann", "sbsmgr submit --queue farm --wait -- id -un").strip()
    assert (guest.run_as("ann", f"sbsmgr log {job}"), guest.sbsmgr_json("show", job)["member"]) == ("ann\n", "one")

    guest.run("dpkg --remove sbsmgr-spool")
    guest.wait_until("sbsmgr status | grep 'package sbsmgr-spool'")
    assert_user_can_submit(guest)
    guest.run("dpkg --install /tmp/spool.deb")
    guest.wait_until("sbsmgr submit --queue farm --wait -- true")
    guest.run("sbsmgr delete farm && sbsmgr spool leave && dpkg --purge sbsmgr-spool")
    guest.run("pg_dropcluster --stop $(ls /usr/lib/postgresql) spool")


def test_deb_from_install_to_purge(packages, guest, tmp_path):
    deb = only(packages.glob("sbsmgr_*.deb"))
    assert b"libpq" not in output_of("dpkg-deb", "--field", deb, "Depends")
    guest.put(deb, "/tmp/first.deb")
    guest.put(next_version(deb, tmp_path), "/tmp/next.deb")
    assert guest.run(LEFTOVERS) == ""

    guest.run("dpkg --install /tmp/first.deb")
    assert guest.run("systemctl is-enabled sbsmgrd; systemctl is-active sbsmgrd") == "enabled\nactive\n"
    assert guest.run("systemctl --global is-enabled sbsmgrd", status=1) == "disabled\n"
    assert_user_can_submit(guest)
    run_example(guest, "/usr")
    guest.run("systemctl enable sbs@BAKER")
    join_a_spool(guest, only(packages.glob("sbsmgr-spool_*.deb")))
    upgrade_under_a_running_job(guest)
    try_cockpit(guest, only(packages.glob("cockpit/*.deb")), tmp_path)

    guest.run("loginctl enable-linger ann && systemctl start user@$(id -u ann)")
    guest.run_as("ann", "XDG_RUNTIME_DIR=/run/user/$(id -u) sbsmgr --user submit -- sleep 1000")
    guest.run("dpkg --remove sbsmgr")
    assert guest.run("pgrep -l '^sbsmgr'", status=None) == ""
    guest.run("dpkg --install /tmp/next.deb")
    assert "BAKERQ" in [queue["name"] for queue in guest.sbsmgr_json("queues")]
    assert guest.run_as("ann", "sbsmgr log ECHO") == "later\n"

    guest.run("dpkg --purge sbsmgr")
    assert guest.run(LEFTOVERS) == ""
    assert guest.run("getent passwd quser; getent group quser sbsadm sbsopr; pgrep -l '^sbsmgr'", status=None) == ""
    assert guest.run("systemctl list-units --no-legend 'sbs*'") == ""


def test_rpm_payload_runs_a_job(packages, guest, tmp_path):
    """The guest is Debian, so this shows that the files and the scriptlet work, not that an RPM distribution does."""
    rpm = only(packages.glob("extra/sbsmgr-[0-9]*.rpm"))
    assert b"libpq" not in output_of("rpm", "--query", "--requires", "--package", rpm)
    output_of("cpio", "--extract", "--make-directories", input=output_of("rpm2cpio", rpm), cwd=tmp_path)
    unpack_in(guest, tmp_path)
    # Fedora's name for the stack that the package's PAM files include.
    guest.run("cd /etc/pam.d && cat common-auth common-account >system-auth")
    guest.run("echo 'disable *' >/usr/lib/systemd/system-preset/99-default-disable.preset")
    guest.run("sh -s 1", data=output_of("rpm", "--query", "--queryformat", "%{POSTIN}", "--package", rpm))
    assert guest.run("systemctl is-enabled sbsmgrd") == "enabled\n"
    assert_user_can_submit(guest)


def test_clone_runs_under_another_prefix(guest, tmp_path):
    source, build, stage = tmp_path / "clone", tmp_path / "build", tmp_path / "stage"
    output_of("git", "clone", ROOT.as_uri(), source)
    output_of("cmake", "-S", source, "-B", build, "-G", "Ninja", "-DCMAKE_INSTALL_PREFIX=/opt/sbsmgr",
              "-DSBSMGR_UNIT_DIR=/etc/systemd")
    output_of("env", f"DESTDIR={stage}", "ninja", "-C", build, "install")
    unpack_in(guest, stage)

    sandboxed = "/opt/sbsmgr/bin/sbsmgr sandbox -- /opt/sbsmgr/share/doc/sbsmgr/examples/archive archives /etc/pam.d"
    assert "./pam.d.tar.gz: OK\n" in guest.run_as("ann", sandboxed)

    guest.run("systemd-sysusers /opt/sbsmgr/lib/sysusers.d/sbsmgr.conf && systemctl daemon-reload && "
              "systemctl reload dbus && systemctl enable --now sbsmgrd")
    run_example(guest, "/opt/sbsmgr")
    assert_user_can_submit(guest, "/opt/sbsmgr/bin/sbsmgr")
