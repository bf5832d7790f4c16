"""`sbsmgr top`, in tmux."""

import re

import pytest

from terminal import Terminal

TOP = "sbsmgr top --interval 200ms"
COLOUR = re.compile(r"\x1b\[(?:\d+;)*[34][0-8][;m]")


@pytest.fixture
def jobs(sbs):
    """FIRST runs, and SECOND and ALPHA wait behind it."""
    sbs.run("create", "reports", "--memory", "64M", "--level", "1")
    ids = [sbs.gated("gate", "--queue", "REPORTS", "--name", name) for name in ("FIRST", "SECOND", "ALPHA")]
    sbs.wait_for_pid(ids[0])
    return ids


def names(screen):
    return re.findall(r"^[ >] +\d+ (\S+)", screen, re.M)


def chosen(name):
    return lambda screen: re.search(rf"^> +\d+ {name} ", screen, re.M)


@pytest.mark.modes("sandbox", "system")
def test_everything_fits_80_by_24(sbs, jobs):
    with Terminal(sbs, TOP) as terminal:
        screen = terminal.wait_for("q quit")
        assert "active 1   waiting 2" in screen.splitlines()[0]
        assert re.search(r"^REPORTS:2 +\[[| ]+\] .* 64M +1 +1 ", screen, re.M)
        assert "Queues  REPORTS 2" in screen and "REPORTS  1 active, 2 waiting" in screen
        assert names(screen) == ["FIRST", "SECOND", "ALPHA"]
        sbs.open_gate("gate")
        terminal.wait_for(lambda screen: "all empty" in screen and names(screen) == [])
        terminal.press("q")
        assert "POOL" not in terminal.wait_for("exit status 0")


@pytest.mark.modes("system")
def test_bar_and_figures_show_real_use(sbs):
    sbs.run("create", "reports", "--memory", "64M", "--level", "1")
    sbs.submit("--queue", "REPORTS", "--name", "BUSY", "--", "python3", "-c", "kept = b'x' * (30 << 20)\nwhile True: 1")
    with Terminal(sbs, TOP) as terminal:
        terminal.wait_for(lambda screen: re.search(r"^REPORTS:2 +\[\|{5,7} +\]", screen, re.M))
        terminal.wait_for(lambda screen: re.search(r"BUSY +root +running +5 +[1-9]\d+\.\d +[34]\d(\.\d)?M ", screen))


def test_keys_hold_release_and_end_the_chosen_job(sbs, jobs):
    with Terminal(sbs, TOP) as terminal:
        terminal.wait_for(chosen("FIRST"))
        terminal.press("Down", "h")
        terminal.wait_for(f"Job {jobs[1]} is held.")
        assert sbs.statuses(*jobs) == ["running", "held", "queued"]
        terminal.press("r")
        terminal.wait_for(f"Job {jobs[1]} is released.")

        terminal.press("e")
        terminal.wait_for(f"End job {jobs[1]}? y/n")
        terminal.press("n")
        terminal.wait_for("q quit")
        assert sbs.statuses(*jobs) == ["running", "queued", "queued"]
        terminal.press("e", "y")
        terminal.wait_for(chosen("ALPHA"))
        assert sbs.job(jobs[1])["end_reason"] == "cancelled"


def test_why_and_a_log_that_grows(sbs):
    sbs.run("create", "reports", "--jobs", "1")
    sbs.shell(r"seq 100; printf '\033[2Jred\377\n'; until [ -e gate ]; do sleep 0.1; done; echo grown; exec sleep 999",
              "--queue", "REPORTS", "--name", "TALKER")
    sbs.submit("--queue", "REPORTS", "--name", "NEXT", "--", "true")
    with Terminal(sbs, TOP) as terminal:
        terminal.wait_for(lambda screen: chosen("TALKER")(screen) and "running" in screen)
        terminal.press("l")
        terminal.wait_for("100\n\\x1b[2Jred\\xff\n")
        sbs.open_gate("gate")
        terminal.wait_for("grown")
        terminal.press("Home")
        terminal.wait_for("\n1\n2\n3\n")
        terminal.press("q", "Down", "w")
        assert "/NEXT" in terminal.wait_for("next in line").splitlines()[0]


def test_sort_and_filter(sbs, jobs):
    with Terminal(sbs, TOP) as terminal:
        terminal.wait_for("sort: start")
        terminal.press("s", "s", "s", "s")
        assert names(terminal.wait_for("sort: name")) == ["FIRST", "ALPHA", "SECOND"]
        terminal.press("/", "s", "e", "q", "BSpace", "c", "Enter")
        assert names(terminal.wait_for("Only jobs with 'sec'")) == ["SECOND"]
        terminal.press("Escape")
        terminal.wait_for(lambda screen: len(names(screen)) == 3 and chosen("SECOND")(screen))


def test_it_scrolls_and_resizes(sbs):
    sbs.run("submit", "--hold", "--name", "MANY", "--each-line", "-", input="true\n" * 60)
    sbs.submit("--hold", "--name", "LAST", "--", "echo", "\x1b]0;title\x07", "日本語" * 40)
    with Terminal(sbs, TOP) as terminal:
        assert " PID " not in terminal.wait_for("q quit")
        terminal.press("End")
        terminal.wait_for(chosen("LAST"))
        terminal.resize(132, 50)
        screen = terminal.wait_for(lambda screen: " PID " in screen and "q quit" in screen.splitlines()[49])
        assert "\\x1b]0;title\\x07" in screen and "日本語" in screen
        terminal.resize(10, 3)
        terminal.wait_for(lambda screen: screen.splitlines()[-1].startswith("h hold"))
        terminal.resize(80, 24)
        terminal.wait_for(lambda screen: chosen("LAST")(screen) and "q quit" in screen.splitlines()[23])


@pytest.mark.parametrize("setting, has_colour", [("NO_COLOR=", True), ("NO_COLOR=1", False)])
def test_colour(sbs, jobs, setting, has_colour):
    with Terminal(sbs, f"{setting} {TOP}") as terminal:
        terminal.wait_for("q quit")
        assert bool(COLOUR.search(terminal.screen("-e"))) == has_colour


def test_it_outlasts_the_daemon(sbs, jobs):
    with Terminal(sbs, TOP) as terminal:
        terminal.wait_for("FIRST")
        sbs.kill_daemon()
        sbs.submit("--hold", "--name", "AFTERWARDS", "--", "true")
        terminal.wait_for("AFTERWARDS")


def test_it_needs_a_terminal(sbs):
    result = sbs.run("top", status=1)
    assert result.stdout == "" and "needs a terminal" in result.stderr
