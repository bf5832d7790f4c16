"""A sendmail that keeps each message in a file."""

import email
import email.policy

SENDMAIL = """#!/bin/sh
file=$(mktemp {folder}/XXXXXX.part) && {{ echo "X-Arguments: $*"; cat; }} >"$file" && mv "$file" "$file.eml"
"""


def install_sendmail(sbs):
    """Puts it in the PATH of the commands that follow, and gives its folder."""
    folder = sbs.folder / "mail"
    folder.mkdir()
    (folder / "sendmail").write_text(SENDMAIL.format(folder=folder))
    (folder / "sendmail").chmod(0o755)
    sbs.env["PATH"] = f"{folder}:{sbs.env['PATH']}"
    return folder


def sent_mail(sbs):
    """All that there is once no job is unfinished."""
    sbs.wait("--all")
    return [email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
            for path in (sbs.folder / "mail").glob("*.eml")]
