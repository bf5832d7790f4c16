"""The manual is true: what is generated is current, and what it tells people to type works."""

import collections
import getpass
import re
import shutil
import subprocess

import pytest

from harness import MODE, PATIENCE, ROOT

BLOCK = re.compile(r"^(?:<!-- needs: (\w+) -->\n)?```console\n(.*?)^```$", re.M | re.S)
Step = collections.namedtuple("Step", "command shown")


def sbsmgr(*arguments):
    return subprocess.run(["sbsmgr", *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def steps_in(block):
    """Each line after a prompt, with its continuations and here-document, and the lines of output that follow."""
    lines = iter(block.splitlines())
    steps = []
    for line in lines:
        if not line.startswith("$ "):
            steps[-1].shown.append(line)
            continue
        command = [line[2:]]
        while command[-1].endswith("\\"):
            command.append(next(lines))
        if marker := re.search(r"<<'?(\w+)", "\n".join(command)):
            while command[-1] != marker[1]:
                command.append(next(lines))
        steps.append(Step("\n".join(command), []))
    return steps


def steps_for_this_mode(text):
    return [step for needs, block in BLOCK.findall(text) if needs in ("", MODE) for step in steps_in(block)]


def is_shown_truly(shown, printed):
    """The manual may leave lines out, writes ... for what varies, and calls the user ann."""
    lines = (" ".join(line.replace(f"/{getpass.getuser()}/", "/ann/").split()) for line in printed.splitlines())
    patterns = (re.escape(" ".join(line.split())).replace(re.escape("..."), ".*") for line in shown)
    return all(any(re.fullmatch(pattern, line) for line in lines) for pattern in patterns)


def transcripts():
    """The README is one story. Each recipe stands alone."""
    yield "README", (ROOT / "README.md").read_text()
    for section in (ROOT / "docs/recipes.md").read_text().split("\n## ")[1:]:
        yield section.partition("\n")[0], section


@pytest.mark.parametrize("path, arguments", [("docs/commands.md", []), ("docs/man/sbsmgr.1", ["--man"])])
def test_generated_page_is_current(path, arguments):
    is_current = (ROOT / path).read_text() == sbsmgr("manual", *arguments)
    assert is_current, f"run 'ninja -C build manual' to write {path} again"


def test_the_list_of_messages_is_current():
    is_current = (ROOT / "docs/messages.md").read_bytes() == subprocess.check_output(ROOT / "docs/list-messages")
    assert is_current, "run 'ninja -C build manual' to write docs/messages.md again"


def test_every_message_id_has_a_row_that_says_something():
    rows = dict(re.findall(r"^\| (SBS\d{4}) \| (.*) \|$", (ROOT / "docs/messages.md").read_text(), re.M))
    folders = [folder for folder in ROOT.iterdir() if folder.name != "tests" and (folder / "CMakeLists.txt").exists()]
    used = {message_id for folder in folders for path in folder.rglob("*.[ch]")
            for message_id in re.findall(r"SBS\d{4}", path.read_text())}
    assert {"SBS0001", "SBS0027", "SBS5036"} <= used and used == set(rows)
    assert {message_id: row for message_id, row in rows.items() if len(re.findall("[A-Za-z]+", row)) < 3} == {}


@pytest.mark.modes("sandbox", "system")
@pytest.mark.parametrize("title", [title for title, _ in transcripts()])
def test_transcript_runs(sbs, title):
    steps = steps_for_this_mode(dict(transcripts())[title])
    assert steps
    shutil.copytree(ROOT / "packaging/examples", sbs.folder, dirs_exist_ok=True, copy_function=shutil.copy)
    sbs.folder.chmod(0o777)
    (sbs.folder / "big.csv").write_text("".join(f"{row},{row * row}\n" for row in range(5000)))
    (sbs.folder / "Makefile").write_text("all:\n\techo built\n")

    # -e alone would let the first half of "a && b" fail unseen.
    script = "".join(f"{step.command}\n[ $? = 0 ] || exit 1\nprintf '\\f'\n" for step in steps)
    result = subprocess.run(["bash", "-o", "pipefail", "-c", script], cwd=sbs.folder, env=sbs.env, text=True,
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                            timeout=3 * PATIENCE)
    outputs = result.stdout.split("\f")
    assert result.returncode == 0, f"$ {steps[len(outputs) - 1].command}\n{outputs[-1]}"
    for step, printed in zip(steps, outputs):
        assert is_shown_truly(step.shown, printed), f"$ {step.command}\n{printed}"


def test_example_archives_folders(sbs):
    for name in "first", "two words":
        (sbs.folder / name).mkdir()
        (sbs.folder / name / "file").write_text(name)

    def archive(*folders):
        return subprocess.run([ROOT / "packaging/examples/archive", "out", *folders], cwd=sbs.folder, env=sbs.env,
                              capture_output=True, text=True)

    assert "./first.tar.gz: OK\n./two words.tar.gz: OK\n" in archive("first", "two words").stdout
    assert subprocess.check_output(["tar", "-xOf", sbs.folder / "out/two words.tar.gz"]) == b"two words"
    assert {job["pool"] for job in sbs.list("jobs")} == {"BAKER:2"}
    failed = archive("missing")
    assert failed.returncode == 125 and "did not start" in failed.stderr


def anchors_in(page):
    """As GitHub makes them of headings. One that is repeated gets a number."""
    prose = re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.M | re.S)
    counts = collections.Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
                                 for heading in re.findall(r"^#+ (.*)", prose, re.M))
    return {f"{name}-{index}" if index else name for name, count in counts.items() for index in range(count)}


def test_links_lead_somewhere():
    links = [(page.name, page.parent / path if path else page, anchor)
             for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
             for path, anchor in re.findall(r"(?<!\\)\]\(([\w./-]*)(?:#([^)\s]*))?\)", page.read_text())]
    assert [link for link in links if not link[1].exists()] == []
    anchors = {target: anchors_in(target) for target in {target for _, target, anchor in links if anchor}}
    assert anchors
    assert [(name, target.name, anchor) for name, target, anchor in links
            if anchor and anchor not in anchors[target]] == []
