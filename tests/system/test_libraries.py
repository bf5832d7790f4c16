"""Libraries and library lists."""

from pathlib import Path


def test_library_lists_reach_a_jobs_path(sbs):
    sbs.script(
        "CRTLIB LANG\nCRTLIB MINE\nCRTLIB MORE CRTAUT(*EXCLUDE)\nCRTCLS MORE/C\nCHGLIB MORE CRTAUT(*ALL)\n"
        "CHGSBSD QBATCH SYSLIBLE(LANG)"
    )
    assert "*EXCLUDE" in sbs.cl("DSPOBJAUT MORE/C *CLS").stdout

    def libraries(script):
        job = sbs.script(script + "\nSBMJOB CMD(QSH CMD('echo $PATH'))").stdout.split("CPC1221")[1].split()[2]
        return [Path(entry).name for entry in sbs.output(job).split(":") if entry.startswith(str(sbs.state))]

    assert libraries("") == ["LANG", "QSYS", "QGPL"]
    assert libraries("CHGCURLIB MINE\nADDLIBLE MORE\nCRTCLS HERE") == ["LANG", "QSYS", "MINE", "MORE", "QGPL"]
    assert "MINE/HERE" in sbs.run("export").stdout
    sbs.cl("CHGSYSVAL QSYSLIBL 'QSYS " + " ".join(f"L{n}" for n in range(14)) + "'")
    assert libraries("") == ["QSYS", "QGPL"], "a full QSYSLIBL leaves no room for SYSLIBLE"


def test_a_library_that_a_job_removes_leaves_its_path(sbs):
    (sbs.folder / "job.cl").write_text("RMVLIBLE MINE\nQSH CMD('echo $PATH')\n")
    sbs.script("CRTLIB MINE\nADDLIBLE MINE\nSBMJOB CMD(CALL PGM('%s/job.cl')) JOB(LESS)" % sbs.folder)
    folders = [Path(entry).name for entry in sbs.output("LESS").split(":") if entry.startswith(str(sbs.state))]
    assert folders == ["QSYS", "QGPL"]


def test_folders_follow_the_libraries(sbs):
    folder = sbs.state / "libraries"
    sbs.script("CRTLIB EMPTY\nCRTLIB FULL\nCRTLIB MOVED")
    (folder / "FULL/program").touch()
    (folder / "MOVED").rmdir()
    (folder / "MOVED").symlink_to(sbs.folder)
    (folder / "QGPL").rmdir()
    sbs.script("DLTLIB EMPTY\nDLTLIB FULL")
    assert sorted(path.name for path in folder.iterdir()) == ["FULL", "JES2", "MOVED", "QGPL", "QSYS"]
    assert (folder / "MOVED").is_symlink()


def test_dltdevd_deletes_a_device_of_any_kind(sbs):
    sbs.script("CRTDEVASP IASP MOUNTPOINT('/srv/iasp')\nDLTDEVD IASP")
    assert "CPF9814" in sbs.refused("DLTDEVD IASP")
