"""The overview, the timeline, schedules and subsystems, and the page as a whole."""

import os
import signal

from selenium.webdriver import ActionChains

from harness import BUS_NAME, parent_of, paused, wait_until


def test_an_empty_instance_is_explained(page):
    page.open()
    page.see("No jobs yet")
    page.see("This is a sandbox")
    assert "Members" not in page.text() and "Workers" not in page.text()
    for view, said in [("Timeline", "No job waited or ran"), ("Jobs", "No jobs are kept"),
                       ("Schedules", "No schedules")]:
        page.click(view)
        page.see(said)
    page.choose("Instance", "My own instance")
    page.click("Overview")
    page.see("No jobs yet")
    assert page.script("return location.hash") == "#/overview?instance=user"


def test_a_daemon_that_is_away_is_explained_and_found_again(sbs, page):
    page.open("jobs")
    page.see("No jobs are kept")
    daemon = sbs.daemon_pid()
    # The sandbox's stand-in for systemd would start another at once.
    with paused(parent_of(daemon)):
        os.kill(daemon, signal.SIGKILL)
        page.see("The sbsmgr daemon does not answer")
        page.see("systemctl status sbsmgrd")
        assert page.refusal("Submit a job")
    page.see("No jobs are kept")
    sbs.submit("--hold", "true")
    page.see_row("Jobs", Status="Held")

    # This one comes back between two looks, so the page has not noticed that it is another.
    page.click("Submit a job")
    page.fill("Command", "echo in spite of it")
    sbs.kill_daemon()
    wait_until(lambda: BUS_NAME in sbs.busctl("list", "--acquired"))
    page.click("Submit")
    page.see_in("Log", "in spite of it")


def test_the_overview_is_live_and_has_trouble_first(sbs, page):
    sbs.run("create", "small", "--memory", "64M", "--jobs", "1")
    sbs.gated("go", "--queue", "small", "--name", "first", then="exit 4")
    sbs.gated("never", "--queue", "small", "--name", "second")
    sbs.run("serve", "echo", "--workers", "2-2", "--", "/bin/cat")
    page.open()
    page.see_in("Attention", "Nothing needs attention")
    page.see("1 first", "[aria-label='SMALL:2']")
    page.see_row("Queues", Queue="SMALL", Waiting="1", Active="1")
    page.see_row("Workers", Status="Active", Busy="0 of 2")

    page.go("overview?patience=0")
    page.see_in("Attention", "Job 2, second, has waited")
    sbs.open_gate("go")
    page.see_in("Attention", "Job 1, first, failed")
    page.see("2 second", "[aria-label='SMALL:2']")
    sbs.cl("ENDPJ ECHO CAT OPTION(*IMMED)")
    page.see_in("Attention", "in ECHO have ended")
    sbs.run("pause", "small")
    sbs.submit("--queue", "small", "true")
    page.see_in("Attention", "The queue SMALL has 1 job and starts none")
    assert page.find("main section").get_attribute("aria-label") == "Attention"
    page.click("Job 1, first, failed")
    page.see_in("Why", "exit code 4")


def test_the_timeline_shows_waiting_running_and_freezing(sbs, page):
    def bars(number):
        return page.script("return [...document.querySelectorAll(arguments[0])].map(bar => bar.className)",
                           f".track[aria-label^='Job {number} '] > div")

    def period():
        settings = page.script("return Object.fromEntries(new URLSearchParams(location.hash.split('?')[1]))")
        return int(settings.get("until", 0)) - int(settings.get("since", 0))

    sbs.run("create", "small", "--memory", "64M", "--jobs", "1")
    first = sbs.gated("never", "--queue", "small")
    sbs.submit("--queue", "small", "true")
    sbs.wait_for_pid(first)
    page.open("timeline")
    page.until(lambda: (bars(1), bars(2)) == (["waiting", "running"], ["waiting"]))
    sbs.run("hold", first)
    page.until(lambda: bars(1) == ["waiting", "running", "frozen"])
    page.see_in("Pool memory", "SMALL:2")

    page.click("Zoom in")
    page.until(lambda: period() == 30 * 60_000)
    page.see("No job waited or ran")
    page.click("Last week")
    page.until(lambda: bars(2) and page.count("[aria-busy=true]") == 0)
    plot = page.find(".plot")
    ActionChains(page.driver).click_and_hold(plot).move_by_offset(plot.size["width"] // 7, 0).release().perform()
    page.until(lambda: 23 < period() / 3_600_000 < 25, "a day to be shown")
    page.click("Last hour")
    page.until(lambda: bars(2))
    page.choose("Queue", "QBATCH")
    page.until(lambda: not bars(2))


def test_schedules_show_their_runs_and_are_controlled(sbs, page):
    sbs.run("schedule", "add", "new year", "@yearly", "--", "false")
    page.open("schedules")
    row = page.see_row("Schedules", Schedule="new year", When="@yearly", Last_run="–")
    assert "Jan" in row["Next run"] and "00:00:00" in row["Next run"]
    page.click("Run now new year")
    page.see_in("Why", "exit code 1")
    page.click("Schedules")
    assert page.see_row("Schedules", Last_job="1 Exit code 1")["Last run"] != "–"
    page.click("Hold new year")
    page.see_row("Schedules", Next_run="Held")
    assert sbs.list("schedule")[0]["held"]
    page.click("Release new year")
    page.see_row("Schedules", Next_run=row["Next run"])


def test_subsystems_are_started_resized_and_stopped(sbs, page):
    sbs.run("create", "small", "--memory", "64M", "--level", "2", "--no-start")
    job = sbs.gated("never", "--queue", "small")
    page.open("subsystems")
    page.click("Start SMALL")
    page.see_row("Subsystems", Status="Active", Active="1", Pools="*BASE, SMALL:2 (64 MiB)")
    assert sbs.named("subsystems", "SMALL")["starts_at_boot"]

    page.click("Resize SMALL")
    page.fill("Memory of SMALL:2", "1K")
    page.fill("Most active jobs", "5")
    page.click("Resize")
    page.see("That did not work")
    assert sbs.named("subsystems", "SMALL")["max_jobs"] is None
    page.fill("Memory of SMALL:2", "96M")
    page.click("Resize")
    page.see_row("Subsystems", Active="1 of 5", Pools="*BASE, SMALL:2 (96 MiB)")
    assert sbs.named("pools", "SMALL:2")["activity_level"] == 2

    page.click("Resize QINTER")
    page.fill("Level of *INTERACT", "7")
    page.click("Resize")
    page.until(lambda: page.count("[role=dialog]") == 0)
    page.click("Start QINTER")
    wait_until(lambda: (sbs.named("pools", "*INTERACT") or {}).get("activity_level") == 7)

    page.click("Stop SMALL")
    page.click("Stop")
    page.see_row("Subsystems", Status="Stopping")
    assert sbs.job(job)["status"] == "running"
    page.click("Stop SMALL")
    page.click("Cancel its active jobs")
    page.click("Stop")
    page.see_row("Subsystems", Subsystem="SMALL QGPL", Status="Stopped")
    assert sbs.job(job)["end_reason"] == "cancelled"


def test_both_styles_and_a_narrow_screen(sbs, page):
    def brightness(part):
        color = page.script(f"return getComputedStyle(document.body).{part}")
        return int(color.removeprefix("rgb(").split(",")[0])

    sbs.wait(sbs.submit("--name", "w" * 60, "--", "sh", "-c", "echo $0; false", "w" * 500))
    sbs.gated("never", "--name", "w" * 60)
    sbs.run("schedule", "add", "w" * 60, "@yearly", "--", "echo", "w" * 500)
    page.open()
    page.set_style("dark")
    page.until(lambda: brightness("backgroundColor") < 64 and brightness("color") > 192, "the dark style")
    page.set_style("light")
    page.until(lambda: brightness("backgroundColor") > 192 and brightness("color") < 64, "the light style")

    page.resize(360, 740)
    for place, said in [("overview", "failed"), ("timeline", "Pool memory"), ("jobs", "Exit code 1"),
                        ("jobs/1", "w" * 500 + "\n"), ("schedules", "@yearly"), ("subsystems", "QBATCH")]:
        page.go(place)
        page.see(said)
        assert page.script("const all = document.documentElement; return all.scrollWidth - all.clientWidth") == 0, place
