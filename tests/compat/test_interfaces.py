"""All that scripts and programs could use of the released build still exists. Each build is asked what it has."""

import json
import re
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest

from builds import CURRENT, RELEASED, new_host
from harness import BUS_NAME, BUS_PATH, PATIENCE
from prestart_tools import ask, wait_for_entry

# What a build says without an instance is the same everywhere. An instance has more figures where there are cgroups.
once = pytest.mark.modes("sandbox")


def assert_none_is_gone(old, new, *examples):
    """The examples show that the released build's answer was understood."""
    assert set(examples) <= set(old)
    assert sorted(set(old) - set(new)) == []


def compare(ask_build, *examples):
    assert_none_is_gone(set(ask_build(RELEASED)), set(ask_build(CURRENT)), *examples)


def rows(section):
    """The cells of a table in the reference, without its headings."""
    table = [line for line in section.replace("\\*", "*").splitlines() if line.startswith("| ")]
    return [line[2:-2].split(" | ") for line in table[1:]]


def special_values(text):
    return re.findall(r"\*[A-Z][A-Z0-9]*", text)


@once
def test_verbs_and_flags():
    def verbs_and_flags(build):
        overview = build.says("help")
        yield from re.findall(r"--\w+", overview)
        for verb in re.findall(r"^  ([a-z]+)  ", overview, re.M):
            yield verb
            for letter, flag, value in re.findall(r"^ +(?:(-\w), )?(--[\w-]+)( \S)?", build.says("help", verb), re.M):
                yield f"{verb} {flag}{' VALUE' if value else ''}"
                if letter:
                    yield f"{verb} {letter} is {flag}"

    compare(verbs_and_flags, "--user", "why", "submit --hold", "submit --each-line VALUE", "log -f is --follow")


@once
def test_abbreviations_of_flags(sbs):
    """A flag is given wrongly, so that nothing is done, and the refusal has the whole name that it was taken for."""
    def taken_for(build, verb, argument):
        said = subprocess.run([build.command, verb, argument], env=sbs.env, stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, timeout=PATIENCE).stderr
        return re.findall(r"(--[\w-]+) (needs its|takes no value)", said)

    old, new = {}, {}
    for verb in re.findall(r"^  ([a-z]+)  ", RELEASED.says("help"), re.M):
        flags = {"--help": "", "--user": "", "--system": ""}
        flags.update(re.findall(r"^ +(?:-\w, )?(--[\w-]+)( \S)?", RELEASED.says("help", verb), re.M))
        for flag, value in flags.items():
            for argument in (flag[:end] + ("" if value else "=x") for end in range(3, len(flag))):
                if meaning := taken_for(RELEASED, verb, argument):
                    old[verb, argument], new[verb, argument] = meaning, taken_for(CURRENT, verb, argument)
    assert old["submit", "--af"] == [("--after", "needs its")] and ("wait", "--u=x") in old
    # This one is a flag of its own now, which the next test is about.
    del old["submit", "--each"], new["submit", "--each"]
    assert new == old


@once
def test_each_without_a_program_is_short_for_each_line(sbs):
    def submit():
        return sbs.run("submit", "--each", "-", input="echo one $((1 + 1))\n").stdout.strip()

    assert sbs.output(submit()) == "one 2\n"
    sbs.upgrade()
    assert sbs.output(submit()) == "one 2\n"


@once
def test_cl_commands_and_keywords():
    def commands_and_keywords(build):
        for command, section in build.manual_sections("([A-Z]+)").items():
            yield command
            for keyword, _, values, use in rows(section):
                yield f"{command} {keyword}"
                yield from (f"{command} {keyword}({value})" for value in special_values(values))
                yield from (f"{command} {keyword} at {place}" for place in re.findall(r"position \d+", use))
                if "required" not in use:
                    yield f"{command} without {keyword}"
            for ignored in re.findall(r"no effect on Linux: ([A-Z0-9, ]+)", section):
                yield from (f"{command} {keyword}" for keyword in ignored.split(", "))
        for skipped, _ in rows(build.says("manual").partition("## Commands that are skipped")[2]):
            yield from skipped.split()

    compare(commands_and_keywords, "ENDPGM", "CRTCLS MAXTHD", "CHGJOB CPUTIME(*NOMAX)", "SBMJOB JOBQ at position 4",
            "SBMJOB without HOLD", "SBMJOB OUTQ", "CRTOUTQ")


@once
def test_system_values():
    def system_values(build):
        for name, _, values, _ in rows(build.says("manual").partition("\n## Settings")[2].partition("\n## ")[0]):
            yield name
            yield from (f"{name} {value}" for value in special_values(values))

    compare(system_values, "QJOBKEEP", "QBASPOOL *CALC")


@once
def test_views_with_their_fields_and_filters():
    def views(build):
        for view, section in build.manual_sections(r"View (\S+)").items():
            yield view
            yield from (f"{view}.{field.strip('`')}: {kind}" for field, kind, _ in rows(section))
            yield from (f"{view} by {name}" for name in "".join(re.findall("Filters: `(.*)`", section)).split())

    compare(views, "active-jobs", "jobs.exit_code: integer", "history by job")


@once
def test_installed_files():
    """Programs, units, the library and what the bus, polkit and PAM read. Pages of the manual may come and go."""
    def files(build):
        return [str(path) for path in build.files() if "doc" not in path.parts]

    compare(files, "usr/local/libexec/sbsmgr/sbsmgr-gate", "usr/local/lib/systemd/user/sbs@.service")


@once
def test_the_librarys_symbols():
    def symbols(build):
        listed = subprocess.check_output(["nm", "--dynamic", "--defined-only", build.library()], text=True)
        yield from (line.split(maxsplit=1)[1] for line in listed.splitlines())
        headers = subprocess.check_output(["objdump", "--private-headers", build.library()], text=True)
        yield from re.findall(r"SONAME +(\S+)", headers)

    compare(symbols, "T sbsmgr_next_request", "libsbsmgr-prestart.so.1")


def json_fields(value, place):
    """Each path that leads to a value, and the type of each that is not null."""
    yield place
    if isinstance(value, dict):
        for key, member in value.items():
            yield from json_fields(member, f"{place}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from json_fields(item, f"{place}[]")
    elif value is not None:
        yield f"{place}: {({str: 'text', bool: 'boolean'}).get(type(value), 'number')}"


def json_of_verbs(sbs, build, job):
    for verb, section in build.manual_sections("([a-z]+)").items():
        if "| `--json` |" in section:
            operands = [job] if "] JOB`" in section else []
            yield from json_fields(json.loads(sbs.run(verb, "--json", *operands).stdout), f"{verb} ")


def metrics(sbs):
    text = sbs.run("metrics").stdout
    yield from re.findall(r"^# TYPE (.*)", text, re.M)
    for name, labels in re.findall(r"^(\w+)(\{.*\})? ", text, re.M):
        yield f"{name} by {' '.join(sorted(re.findall(r'[{,]([a-z_]+)=', labels)))}"


def bus_members(sbs, path=BUS_PATH):
    node = ElementTree.fromstring(sbs.busctl("introspect", "--xml-interface", BUS_NAME, path))
    for interface in node.findall("interface"):
        name = interface.get("name")
        yield f"{path} has {name}"
        for member in interface if name.startswith("org.sbsmgr.") else ():
            taken, given = ("".join(argument.get("type") for argument in member.findall("arg")
                                    if argument.get("direction", "out") == direction) for direction in ("in", "out"))
            is_property = member.tag == "property"
            signature = f"{member.get('type')} {member.get('access')}" if is_property else f"{taken}>{given}"
            yield f"{name} {member.tag} {member.get('name')} {signature}"
    for child in node.findall("node"):
        yield from bus_members(sbs, f"{path}/{child.get('name')}")


def answers_of_an_instance(build):
    with new_host() as sbs:
        sbs.boot(build)
        sbs.submit("--wait", "--class", "A", "--", "echo")
        job = sbs.gated("never")
        sbs.wait_for_pid(job)
        sbs.script("""
            CRTDEVDSP DESK
            ADDJOBSCDE LATER CMD(DSPLIBL) FRQ(*ONCE) SCDDATE('2099-01-05') SCDTIME(0330)
            ADDPJE QUSRWRK PGM('/bin/cat') INLJOBS(1) THRESHOLD(1) ADLJOBS(0)
            STRPJ QUSRWRK CAT
        """)
        ask(wait_for_entry(sbs, available=1)["listen"], b"")
        wait_for_entry(sbs, available=1, accepted=1)
        fields, figures, members = set(json_of_verbs(sbs, build, job)), set(metrics(sbs)), set(bus_members(sbs))
        sbs.run("cancel", job)
        return {"json": fields, "metrics": figures, "bus": members}


@pytest.fixture(scope="module")
def answers():
    return [answers_of_an_instance(build) for build in (RELEASED, CURRENT)]


def test_json_fields(answers):
    old, new = (answer["json"] for answer in answers)
    assert_none_is_gone(old, new, "status .status.cpus: number", "show .job.cgroup", "jobs .jobs[].command[]: text")
    assert {field for field in old if re.fullmatch(r"\w+ \.\w+", field) and
            not any(other.startswith((f"{field}.", f"{field}[].")) for other in old)} == set(), "a listing was empty"


def test_metrics(answers):
    old, new = (answer["metrics"] for answer in answers)
    assert_none_is_gone(old, new, "sbsmgr_failed_jobs_total counter", "sbsmgr_queue_waiting by library name")


def test_bus_members(answers):
    old, new = (answer["bus"] for answer in answers)
    assert_none_is_gone(old, new, f"{BUS_NAME} method SubmitJob aaya{{sv}}>s", f"{BUS_NAME} signal JobEnded >ssi",
                        "org.sbsmgr.Pool1 property UsedKb x read")
    (shipped,) = RELEASED.root.rglob(f"{BUS_NAME}.xml")
    interfaces = {interface.get("name") for interface in ElementTree.parse(shipped).findall("interface")}
    assert interfaces <= {member.split()[0] for member in old}, "an interface had no object"
