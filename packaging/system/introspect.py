#!/usr/bin/python3
"""Prints the daemon's interfaces. To renew the shipped copy:

    sbsmgr sandbox -- packaging/system/introspect.py >packaging/system/org.sbsmgr.Manager1.xml
"""

import shutil
import subprocess
import xml.etree.ElementTree as ElementTree
from pathlib import Path
from typing import Iterator

NAME = "org.sbsmgr.Manager1"
DEPENDENCIES = Path(__file__).resolve().parents[1] / "dependencies.sh"

# An interface shows only on an object that has it.
ONE_OF_EACH = """
    CRTDEVDSP DSP01
    ADDPJE QUSRWRK PGM('/bin/cat')
    SBMJOB CMD(QSH CMD('sleep 60'))
"""


def interfaces(path: str) -> Iterator[ElementTree.Element]:
    node = ElementTree.fromstring(
        subprocess.check_output(["busctl", "--user", "introspect", "--xml-interface", NAME, path])
    )
    yield from (element for element in node.findall("interface") if element.attrib["name"].startswith("org.sbsmgr."))
    children = node.findall("node")
    for child in children if path.endswith("Manager1") else children[:1]:
        yield from interfaces(f"{path}/{child.attrib['name']}")


def main() -> None:
    if not shutil.which("busctl"):
        subprocess.run(["bash", "-ec", '. "$0"; install_missing bus', DEPENDENCIES], check=True)
    subprocess.run(["sbsmgr", "run", "-"], input=ONE_OF_EACH, text=True, check=True, capture_output=True)
    root = ElementTree.Element("node")
    root.extend(sorted(interfaces("/org/sbsmgr/Manager1"), key=lambda element: element.attrib["name"]))
    ElementTree.indent(root)
    print(ElementTree.tostring(root, encoding="unicode"))


if __name__ == "__main__":
    main()
