"""Configuration as text: export and apply."""

from pathlib import Path

from harness import Sandbox

SAMPLES = Path(__file__).with_name("samples")

SITE = """
CRTAUTL POTTERS AUT(*EXCLUDE)
ADDAUTLE POTTERS root *USE
CRTJOBQ SECURED AUT(POTTERS)
GRTOBJAUT QBATCH *JOBQ AUTL(POTTERS)
GRTOBJAUT POTS/KILNQ *JOBQ ('daemon' '%daemon') *CHANGE
CHGOBJOWN POTS/KILN *CLS daemon
CHGJOBD POTS/KILN OUTQ(QGPL/QPRINT) LOG(4 00 *MSG) TEXT('two' *CAT X'25' *CAT 'lines, ‘it''s’ +')
CHGSBSD QINTER POOLS((2 *RMV) (3 8192 2)) SGNDSPF(*CURLIB/SIGNON)
CHGRTGE QINTER 9999 POOLID(3)
RMVJOBQE QBATCH QS36EVOKE
DLTSBSD QHTTPSVR
CHGSYSVAL QUSRLIBL 'POTS QGPL'
CHGSHRPOOL *SHRPOOL2 SIZE(8192) ACTLVL(2)
CHGSHRPOOL *BASE ACTLVL(9)
ADDJOBSCDE NIGHT CMD(QSH CMD('echo ''a  b''')) FRQ(*WEEKLY) SCDDAY(*MON *FRI) SCDTIME(0330)
CHGCURLIB POTS
CHGLIBL (QGPL POTS)
ADDJOBSCDE LISTED CMD(DSPLIBL) FRQ(*WEEKLY) SCDDAY(*SUN) SCDTIME(0400)
ADDPJE POTS/KILN POTS/GLAZE ACCEPT(*API) INLJOBS(1) THRESHOLD(1) ADLJOBS(0) MAXJOBS(4) STRJOBS(*NO) +
    CLS(POTS/KILN 1 QSYSCLS50 3) PARM('two words' '' '*NONE' 'it''s') ENVVAR('A=b c' 'EMPTY=') GROUP(daemon)
ADDPJE POTS/KILN PGM('/opt/my tools/glaze') JOB(OTHER) STRJOBS(*NO) LISTEN('[::1]:18080') PARM('only')
CRTDEVCMN LINE LISTEN('127.0.0.1:18081') INTERFACE('lo')
CRTDEVCMN LOCAL GROUP(daemon)
ADDCMNE POTS/KILN DEV(LI*) DFTUSR(*SYS) ALWPGM(POTS/GLAZE '/bin/cat') MAXACT(2) MODE(BLANK)
ADDCMNE POTS/KILN RMTLOCNAME(LOCAL) JOBD(*SBSD)
CRTDEVDSP DESK1 TERMINAL('/dev/tty9') TERM(vt100) ONLINE(*NO)
ADDWSE POTS/KILN WRKSTN(DESK*) AT(*ENTER)
ADDWSE POTS/KILN WRKSTNTYPE(3179) MAXACT(3)
"""


def test_a_new_instance_exports_no_commands(sbs):
    sbs.wait(sbs.submit("--class", "A", "--", "true"))
    sbs.cl("HLDJOBQ QBATCH")
    assert [line[:2] for line in sbs.run("export").stdout.splitlines()] == ["/*"]


def test_an_export_loads_into_an_empty_instance_as_the_same_bytes(sbs):
    sbs.run("run", SAMPLES / "kiln.cl")
    sbs.run("run", SAMPLES / "current.deck")
    sbs.script(SITE)
    text = sbs.run("export").stdout
    for part in "DLTSBSD SBSD(QSYS/QHTTPSVR)", "USER('%daemon') AUT(*CHANGE)", "NEWOWN('daemon')", "CHGINIT INIT(2)":
        assert part in text
    for part in "CURLIB(POTS)", "INLLIBL(QGPL POTS)", "PARM('two words' ''", "ALWPGM(POTS/GLAZE '/bin/cat')":
        assert part in text
    assert "No changes" in sbs.run("apply", "-", input=text).stdout

    for verb in "run", "apply":
        (sbs.folder / verb).mkdir()
        other = Sandbox(sbs.folder / verb)
        other.start()
        try:
            other.run(verb, "-", input=text)
            assert other.run("export").stdout == text
        finally:
            other.stop()


def test_apply_can_be_repeated_and_shows_what_it_would_do(sbs):
    text = (SAMPLES / "kiln.cl").read_text() + SITE + "ADDJOBSCDE NOW CMD(DSPLIBL) FRQ(*MONTHLY)\n"
    assert "STRSBS is skipped" in sbs.run("apply", "-", input=text).stderr
    before = sbs.run("export").stdout
    assert "No changes" in sbs.run("apply", "-", input=text).stdout

    edited = text.replace("RUNPTY(40)", "RUNPTY(30)").replace("SEQNBR(10)", "SEQNBR(20)")
    plan = sbs.run("apply", "--dry-run", "-", input=edited).stdout
    assert "CHGCLS CLS(POTS/KILN) RUNPTY(30)\n    -- was RUNPTY(40)\n" in plan
    assert "RMVRTGE SBSD(POTS/KILN) SEQNBR(10)" in plan and "3 changes would be made" in plan
    assert sbs.run("export").stdout == before
    assert "3 changes were made" in sbs.run("apply", "-", input=edited).stdout
    assert sbs.run("export").stdout == before.replace("RUNPTY(40)", "RUNPTY(30)").replace("SEQNBR(10)", "SEQNBR(20)")


def test_apply_tells_programs_of_one_name_apart(sbs):
    entry = "ADDPJE QUSRWRK PGM({}) STRJOBS(*NO) LISTEN('{}/{}')\n"
    sbs.script(entry.format("QGPL/PRICES", sbs.folder, "first"))
    assert "1 change was made" in sbs.run("apply", "-", input=entry.format("PRICES", sbs.folder, "second")).stdout
    assert sbs.run("export").stdout.count("ADDPJE") == 2


def test_apply_undoes_drift(sbs):
    text = "CRTAUTL L AUT(*EXCLUDE)\nCRTJOBQ OPEN\nCRTJOBQ SHUT AUT(L)\nCRTJOBD D\n"
    sbs.run("apply", "-", input=text)
    before = sbs.run("export").stdout
    sbs.script("GRTOBJAUT OPEN *JOBQ AUTL(L)\nGRTOBJAUT OPEN *JOBQ daemon\nRVKOBJAUT SHUT *JOBQ AUTL(L)\n"
               "GRTOBJAUT SHUT *JOBQ *PUBLIC *ALL\nCHGJOBD D OUTQ(X) JOBPTY(1)\n")
    sbs.run("apply", "-", input=text)
    assert "No changes" in sbs.run("apply", "-", input=text).stdout
    assert sbs.run("export").stdout == before


def test_apply_is_all_or_nothing(sbs):
    before = sbs.run("export").stdout
    found_here = sbs.run("apply", "-", input="CRTJOBQ A\nCRTCLS A RUNPTY(0)\n", status=2)
    found_by_daemon = sbs.run("apply", "-", input="CRTJOBQ A\nDLTSBSD QBATCH\n", status=1)
    assert "stdin:2: CPD0084" in found_here.stderr and "Nothing was changed" in found_by_daemon.stderr
    assert sbs.run("export").stdout == before


def test_apply_takes_a_deck(sbs):
    assert "CHGINIT INIT(2)" in sbs.run("apply", SAMPLES / "current.deck").stdout
    assert "No changes" in sbs.run("apply", SAMPLES / "current.deck").stdout
    assert sbs.list("initiators")[1]["classes"] == ["NIGHT", "A"]
