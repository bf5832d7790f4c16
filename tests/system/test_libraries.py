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


def test_dltdevd_deletes_a_device_of_any_kind(sbs):
    sbs.script("CRTDEVASP IASP MOUNTPOINT('/srv/iasp')\nDLTDEVD IASP")
    assert "CPF9814" in sbs.refused("DLTDEVD IASP")
