"""The manual is true: what is generated is current, and what it tells people to type works."""

import re
import shutil
import subprocess

import pytest

from harness import MODE, PATIENCE, ROOT

BLOCK = re.compile(r"^(?:<!-- needs: (\w+) -->\n)?```console\n(.*?)^```$", re.M | re.S)


def sbsmgr(*arguments):
    return subprocess.run(["sbsmgr", *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def commands_in(block):
    """The lines after a prompt, with their continuations and here-documents. The rest is output."""
    lines = iter(block.splitlines())
    for line in lines:
        if not line.startswith("$ "):
            continue
        command = [line[2:]]
        while command[-1].endswith("\\"):
            command.append(next(lines))
        if marker := re.search(r"<<'?(\w+)", "\n".join(command)):
            while command[-1] != marker[1]:
                command.append(next(lines))
        yield "\n".join(command)


def commands_for_this_mode(text):
    return [command for needs, block in BLOCK.findall(text) if needs in ("", MODE) for command in commands_in(block)]


def transcripts():
    """The README is one story. Each recipe stands alone."""
    yield "README", (ROOT / "README.md").read_text()
    for section in (ROOT / "docs/recipes.md").read_text().split("\n## ")[1:]:
        yield section.partition("\n")[0], section


@pytest.mark.parametrize("path, arguments", [("docs/commands.md", []), ("docs/man/sbsmgr.1", ["--man"])])
def test_generated_page_is_current(path, arguments):
    is_current = (ROOT / path).read_text() == sbsmgr("manual", *arguments)
    assert is_current, f"run 'ninja -C build manual' to write {path} again"


@pytest.mark.modes("sandbox", "system")
@pytest.mark.parametrize("title", [title for title, _ in transcripts()])
def test_transcript_runs(sbs, title):
    commands = commands_for_this_mode(dict(transcripts())[title])
    assert commands
    shutil.copytree(ROOT / "packaging/examples", sbs.folder, dirs_exist_ok=True, copy_function=shutil.copy)
    sbs.folder.chmod(0o777)
    (sbs.folder / "big.csv").write_text("".join(f"{row},{row * row}\n" for row in range(5000)))
    (sbs.folder / "Makefile").write_text("all:\n\techo built\n")

    # -e alone would let the first half of "a && b" fail unseen.
    script = "".join(f"{command}\n[ $? = 0 ] || exit 1\n" for command in commands)
    try:
        result = subprocess.run(["bash", "-x", "-o", "pipefail", "-c", script], cwd=sbs.folder, env=sbs.env, text=True,
                                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                                timeout=3 * PATIENCE)
    finally:
        for unit in re.findall(r"systemctl enable (?:--now )?(sbs@\w+)", script):
            sbs.systemctl("disable", unit)
    assert result.returncode == 0, result.stdout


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


def test_links_lead_somewhere():
    broken = [(page.name, target) for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
              for target in re.findall(r"(?<!\\)\]\(([\w./-]+)(?:#[\w-]*)?\)", page.read_text())
              if not (page.parent / target).exists()]
    assert broken == []
