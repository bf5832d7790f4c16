"""The installed Cockpit page, through Cockpit's own login in the guest, with the host's Chromium."""

import socket
import subprocess
from contextlib import contextmanager

from selenium.webdriver.common.keys import Keys

from browser import Page, chromium

PASSWORD = "only for this guest"
# A login alone takes an emulated guest a minute on a busy host.
PATIENCE = 300


def install_cockpit(guest, deb, folder):
    """The guest has no network, so the host's apt fetches what the guest's dpkg lacks."""
    (folder / "debs/partial").mkdir(parents=True)
    (folder / "status").write_text(guest.run("cat /var/lib/dpkg/status"))
    settings = {"Dir::State::status": folder / "status", "Dir::Cache": folder, "Dir::Cache::archives": folder / "debs",
                "Debug::NoLocking": 1}
    subprocess.run(["apt-get", "-qq", "update"], check=True)
    subprocess.run(["apt-get", "-qq", *(f"-o{key}={value}" for key, value in settings.items()), "--download-only",
                    "--no-install-recommends", "install", "cockpit-ws", "cockpit-system", "sudo"], check=True)
    guest.run("tar -C /tmp -x", data=subprocess.check_output(["tar", "-C", folder, "-c", "debs"]))
    guest.put(deb, "/tmp/debs/page.deb")
    guest.run("DEBIAN_FRONTEND=noninteractive dpkg --force-unsafe-io --install /tmp/debs/*.deb")
    guest.run("cat >/etc/cockpit/cockpit.conf", data=f"[basic]\ntimeout = {PATIENCE}\n".encode())


@contextmanager
def forwarded(guest):
    """The address at which Cockpit's port in the guest is reached, over the connection that its commands share."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    ssh = ["ssh", "-F", "/dev/null", "-S", f"{guest.folder}/ssh", "-L", f"127.0.0.1:{port}:127.0.0.1:9090", "-O"]
    subprocess.run([*ssh, "forward", "guest"], check=True)
    try:
        yield f"http://127.0.0.1:{port}"
    finally:
        subprocess.run([*ssh, "cancel", "guest"], check=True)


def log_in(page, user, password=PASSWORD):
    page.driver.get(f"{page.address}/sbsmgr")
    page.fill("User name", user)
    page.fill("Password", password + Keys.ENTER)
    page.enter_frame()


def gain_administrative_access(page, password=PASSWORD):
    page.driver.switch_to.default_content()
    page.click("Limited access")
    page.until(lambda: page.find("[role=dialog] input[type=password]").send_keys(password, Keys.ENTER) is None)
    page.see("Administrative access")
    page.until(lambda: page.count("[role=dialog]") == 0 or page.click("Close"))
    page.enter_frame()


def submit(page, line):
    page.click("Submit a job")
    page.fill("Command", line)
    page.fill("Name", "from the page")
    page.click("Submit")


def try_as_plain_user(page, roots_job):
    def width(selector):
        return page.find(selector).size["width"]

    page.see("1 job", "[aria-label='BAKER:2']")
    page.until(lambda: width("[aria-label='BAKER:2'] .used") > width(".pool-bar") / 4, "a bar of real memory")

    page.go(f"jobs/{roots_job}")
    page.see_in("Log", "the jobs of root are for their owner and operators")
    assert "confidential" not in page.text()
    for button in "Hold", "Cancel":
        assert page.refusal(button).startswith("ann is not authorized")
    page.click("Subsystems")
    assert "for operators" in page.refusal("Stop BAKER") and "for operators" in page.refusal("Start QSPL")
    assert "*ALL authority" in page.refusal("Resize BAKER")
    page.click("Timeline")
    page.see_in("Pool memory", "Granted")

    submit(page, "echo first as $(id -un)")
    page.see_in("Log", "first as ann")


def try_with_administrative_access(page, roots_job):
    gain_administrative_access(page)
    page.go(f"jobs/{roots_job}")
    page.see_in("Log", "confidential")
    page.click("Cancel")
    page.click("Cancel the job")
    page.see_in("Why", "cancelled")
    submit(page, "echo then as $(id -un)")
    page.see_in("Log", "then as ann")


def try_without_daemon(page, guest):
    page.go("jobs?instance=user")
    page.see("systemctl --user status sbsmgrd")
    assert guest.run("pgrep -u ann sbsmgrd", status=None) == ""
    page.go("jobs")
    page.see_row("Jobs", User="ann")
    guest.run("systemctl stop sbsmgrd")
    page.see("It is not running.")
    assert guest.run("systemctl is-active sbsmgrd", status=None) == "inactive\n"
    page.click("Start the daemon")
    page.see_row("Jobs", User="ann")


def try_cockpit(guest, deb, folder):
    """For a guest with the subsystem BAKER, and the account ann."""
    install_cockpit(guest, deb, folder)
    guest.run(f"echo 'ann:{PASSWORD}' | chpasswd && usermod --append --groups sudo ann")
    guest.run("systemctl start cockpit.socket")
    program = "import time; print('confidential', flush=True); x = b'x' * (24 << 20); time.sleep(3000)"
    roots_job = int(guest.run(f'sbsmgr submit --queue BAKERQ -- python3 -c "{program}"').split("/")[0])
    with forwarded(guest) as address, chromium() as driver:
        page = Page(driver, address, PATIENCE)
        log_in(page, "ann")
        try_as_plain_user(page, roots_job)
        try_with_administrative_access(page, roots_job)
        try_without_daemon(page, guest)
        assert page.errors() == []
    guest.run("systemctl stop cockpit.socket cockpit && dpkg --purge cockpit-sbsmgr")
