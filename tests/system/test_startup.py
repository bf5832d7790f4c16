"""What a boot starts. A sandbox that is started again on its state has booted."""

from pathlib import Path

from harness import wait_until


def install_startup_program(sbs, text):
    (Path(sbs.list("status")["libraries_directory"]) / "QGPL/ourstart").write_text(text)
    sbs.cl("CHGSYSVAL QSTRUPPGM 'OURSTART  QGPL'")


def active(sbs):
    return {record["name"] for record in sbs.list("subsystems") if record["status"] == "active"}


def boot(sbs):
    sbs.stop()
    sbs.start()


def test_a_start_up_program_takes_the_place_of_the_shipped_starts(sbs):
    install_startup_program(sbs, "PGM\nSTRSBS QUSRWRK\nSTRSBS QSPL\nENDPGM\n")
    boot(sbs)
    job, = wait_until(lambda: sbs.list("jobs"))
    assert job["name"] == "QSTRUPJD" and "QSPL" in sbs.output(job["id"])
    assert active(sbs) == {"QCTL", "QUSRWRK", "QSPL"}

    sbs.kill_daemon()
    sbs.script("ENDSBS QCTL *IMMED\nSTRSBS QCTL")
    assert len(sbs.list("jobs")) == 1


def test_a_missing_start_up_program_leaves_the_shipped_starts(sbs):
    sbs.cl("CHGSYSVAL QSTRUPPGM 'QGPL/GONE'")
    boot(sbs)
    wait_until(lambda: active(sbs) == {"QCTL", "QBATCH", "QSYSWRK", "QUSRWRK"}, "the shipped subsystems")
    assert "QGPL/GONE was not found" in sbs.history()


def test_autostart_jobs_start_before_their_subsystem_is_ready(sbs):
    sbs.script("CRTJOBD EARLY RQSDTA('DLYJOB 1')\nADDAJE QSPL EARLY JOBD(EARLY)\nSTRSBS QSPL")
    lines = sbs.history().splitlines()
    started = next(n for n, line in enumerate(lines) if "CPF1124" in line and "EARLY" in line)
    ready = next(n for n, line in enumerate(lines) if "QSPL" in line and "ready" in line)
    assert started < ready
