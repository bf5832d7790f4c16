#!/usr/bin/python3
"""submit.py PROGRAM [ARGUMENT...]: runs a job over D-Bus, prints its output and exits as it did."""

import os
import shutil
import sys

import dbus

NAME = "org.sbsmgr.Manager1"
FOR_EVER = 2_000_000  # seconds: about the longest timeout that libdbus takes


def main() -> int:
    bus = dbus.SystemBus() if os.environ.get("SBSMGR_MODE", "system") == "system" else dbus.SessionBus()
    manager = dbus.Interface(bus.get_object(NAME, "/org/sbsmgr/Manager1"), NAME)
    job = manager.SubmitJob([os.fsencode(word) for word in sys.argv[1:]], {"directory": os.getcwd()})
    (record,) = manager.WaitJobs([job], timeout=FOR_EVER)
    with os.fdopen(manager.OpenLog(job).take(), "rb") as log:
        shutil.copyfileobj(log, sys.stdout.buffer)
    return int(record.get("exit_code", 125))


if __name__ == "__main__":
    sys.exit(main())
