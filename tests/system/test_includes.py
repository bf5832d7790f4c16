"""The check that keeps the folders of the sources from including each other."""

import subprocess

import pytest

from harness import ROOT


@pytest.mark.parametrize(
    "source, header, is_allowed",
    [
        ("policy/prestart/a.c", "policy/core/job.h", True),
        ("policy/prestart/a.c", "policy/jes2/a.h", False),
        ("policy/core/a.c", "policy/prestart/entry.h", False),
        ("policy/bus/a.h", "policy/core/job.h", False),
        ("policy/bus/a.h", "../core/job.h", False),
        ("policy/new/a.c", "policy/core/job.h", False),
        ("sbsmgr/jes2/a.c", "sbsmgr/cl/program.h", False),
    ],
)
def test_an_include_must_point_down(tmp_path, source, header, is_allowed):
    (tmp_path / source).parent.mkdir(parents=True)
    (tmp_path / source).write_text(f'#include "{header}"\n')
    result = subprocess.run([ROOT / "tests/check-includes", tmp_path], capture_output=True, text=True)
    assert (result.returncode == 0, source in result.stderr) == (is_allowed, not is_allowed)
