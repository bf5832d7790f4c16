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
    script = "CRTDEVASP IASP MOUNTPOINT('/srv/iasp')\nCHKOBJ IASP *DEVD\nDLTDEVD IASP\nCHKOBJ IASP *DEVD"
    assert "stdin:4: CPF9801" in sbs.script(script, status=1).stderr
    assert "CPF9814" in sbs.refused("DLTDEVD IASP")


def test_authority_is_shown_through_the_callers_library_list(sbs):
    script = "CRTJOBQ QGPL/Q AUT(*ALL)\nCRTLIB MINE\nCHGCURLIB MINE\nCRTJOBQ Q AUT(*EXCLUDE)\nDSPOBJAUT Q *JOBQ"
    assert sbs.script(script).stdout.split()[-3:] == ["*PUBLIC", "public", "*EXCLUDE"]


def test_a_list_has_one_entry_for_an_account_however_it_is_spelled(sbs):
    sbs.script("CRTAUTL CREW\nADDAUTLE CREW DAEMON *ALL\nCHGAUTLE CREW DAEMON *USE")
    for spelling in "'daemon'", "1":
        assert "already, as DAEMON" in sbs.refused(f"ADDAUTLE CREW {spelling} *EXCLUDE")
