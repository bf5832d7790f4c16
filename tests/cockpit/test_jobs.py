"""The list of jobs, one job, and what can be done to it."""

from selenium.webdriver.common.keys import Keys

MARKUP = "<img src=x onerror=window.owned=1><b>x</b>"


def numbers(page):
    return [int(row["Job"].split()[0]) for row in page.rows("Jobs")]


def see_numbers(page, wanted):
    page.until(lambda: numbers(page) == list(wanted), f"the jobs {wanted}")


def test_100000_jobs_are_paged_and_filtered(sbs, page):
    sbs.wait(sbs.submit("--name", "nightly report", "false"))
    sbs.run("submit", "--hold", "--each-line", "-", input="true\n" * 99_999)
    page.open("jobs")
    see_numbers(page, range(100_000, 99_950, -1))
    page.see("100,000 jobs")
    page.click("Go to next page")
    see_numbers(page, range(99_950, 99_900, -1))
    page.click("Go to last page")
    see_numbers(page, range(50, 0, -1))

    page.fill("Name starts with", "nightly r")
    see_numbers(page, [1])
    page.see_row("Jobs", Job="1 nightly report", Status="Exit code 1", Queue="QBATCH", Command="false")
    page.choose("Status", "Held")
    page.see("No job matches")
    page.click("Show all jobs")
    page.see("100,000 jobs")
    assert page.find("[aria-label='Name starts with']").get_attribute("value") == ""
    page.choose("Status", "Failed")
    see_numbers(page, [1])
    page.go("jobs?status=held&page=99999")
    see_numbers(page, range(50, 1, -1))
    page.go("jobs?status=nonsense")
    page.see("'nonsense' is not a status of a job")


def test_a_job_from_submission_to_rerun(sbs, page):
    page.open("jobs")
    page.click("Submit a job")
    page.fill("Command", "echo first é; until [ -e go ]; do sleep 0.2; done; echo second; sleep 900")
    page.fill("Name", "by hand")
    page.fill("Directory", str(sbs.folder))
    page.fill("Memory", "lots")
    page.click("Hold it until it is released")
    page.click("Submit")
    page.see("'lots' is not a size")
    page.fill("Memory", "32M")
    page.fill("Priority", "77")
    page.click("Submit")
    page.see("77", "[role=dialog] [role=alert]")
    page.fill("Priority", "3")
    page.choose("Queue", "QBATCH")
    page.click("Submit")

    page.see_in("Why", "To clear it: sbsmgr release 1")
    (job,) = sbs.list("jobs")
    assert (job["label"], job["priority"], job["expected_kb"], job["status"]) == ("by hand", 3, 32 << 10, "held")
    page.click("Release")
    page.see_in("Log", "first é")
    assert "second" not in page.text(".log")
    sbs.open_gate("go")
    page.see_in("Log", "first é\nsecond")
    page.click("Hold")
    sbs.wait_for_status(job["id"], "held")
    page.click("Release")
    sbs.wait_for_status(job["id"], "running")
    page.click("Cancel")
    page.click("Cancel the job")
    page.see_in("Why", "cancelled")
    page.click("Rerun")
    page.see("000002/")
    page.see_in("Log", "second")

    sbs.run("cancel", "2")
    sbs.wait("2")
    sbs.run("purge", "2")
    page.see("There is no job 2")


def test_names_commands_and_logs_stay_text(sbs, page):
    job = sbs.submit("--name", MARKUP, "--", "sh", "-c", r'printf "%s\n\033[31mred\033[0m \377\n" "$0"; exit 3', MARKUP,
                     b"not \xff UTF-8")
    sbs.wait(job)
    sbs.gated("never", "--name", MARKUP)
    sbs.run("schedule", "add", MARKUP, "@yearly", "--", "echo", MARKUP)
    sbs.run("create", "odd", "--text", MARKUP)
    page.open()
    for place, panel in [("overview", "Attention"), ("overview", "Memory pools"), ("timeline", "Jobs"),
                         ("jobs/1", "Details"), ("jobs/1", "Log")]:
        page.go(place)
        page.see_in(panel, MARKUP)
        assert page.count("main img, main b") == 0
    assert page.text(".log") == f"{MARKUP}\nred \ufffd\n"
    page.see_in("Details", "'not \ufffd UTF-8'")
    for place, cell in [("jobs", {"Job": f"1 {MARKUP}"}), ("schedules", {"Schedule": MARKUP}),
                        ("subsystems", {"Description": MARKUP})]:
        page.go(place)
        page.see_row(place.title(), **cell)
        assert page.count("main img, main td b") == 0
    assert page.script("return window.owned") is None


def test_a_huge_log_shows_its_end_or_says_why_not(sbs, page):
    sbs.wait(sbs.submit("seq", "300000"), sbs.shell("head -c 40000000 /dev/zero | tr '\\0' x"))
    page.open("jobs/1")
    page.see_in("Log", "299999\n300000")
    page.see_in("Log", "Earlier lines may be left out")
    assert page.script("const log = document.querySelector('.log'); return log.scrollTop > log.scrollHeight / 2")
    page.go("jobs/2")
    page.see_in("Log", "It is too much for a browser")


def test_the_keyboard_is_enough(sbs, page):
    page.open()
    page.script("document.querySelector('nav a').focus()")
    page.tab_to("Submit a job")
    page.press(Keys.ENTER)
    page.tab_to("Command")
    page.press("sleep 900", Keys.ENTER)
    page.see_in("Details", "sleep 900")
    page.tab_to("Cancel")
    page.press(Keys.ENTER)
    page.see("Cancel job 1?")
    page.press(Keys.ESCAPE)
    page.until(lambda: page.count("[role=dialog]") == 0 and page.driver.switch_to.active_element.text == "Cancel")
    page.press(Keys.ENTER)
    page.tab_to("Cancel the job")
    page.press(Keys.ENTER)
    page.see_in("Why", "cancelled")
