"""The D-Bus interface, through clients that are not ours."""

import json
import os
import subprocess
import sys

import dbus
import pytest

from harness import BUS_NAME, BUS_PATH, ROOT, wait_until


@pytest.fixture
def manager(sbs):
    bus = dbus.bus.BusConnection(sbs.env["DBUS_SESSION_BUS_ADDRESS"])
    wait_until(lambda: bus.name_has_owner(BUS_NAME))
    yield dbus.Interface(bus.get_object(BUS_NAME, BUS_PATH), BUS_NAME)
    bus.close()


def test_the_shipped_introspection_is_the_daemons(sbs):
    shown = subprocess.check_output([sys.executable, ROOT / "packaging/system/introspect.py"], env=sbs.env, text=True)
    assert shown == (ROOT / "packaging/system/org.sbsmgr.Manager1.xml").read_text()


def test_gdbus_submits_and_sees_signals_and_objects(sbs):
    def gdbus(verb, *arguments, path=BUS_PATH):
        return ["gdbus", verb, "--session", "--dest", BUS_NAME, *(["--object-path", path] if path else []), *arguments]

    def call(method, *arguments, **where):
        return subprocess.check_output(gdbus("call", "--method", method, *arguments, **where), env=sbs.env, text=True)

    signals = sbs.folder / "signals"
    with signals.open("w") as output, subprocess.Popen(
        gdbus("monitor", path=None), env=sbs.env, stdout=output
    ) as monitor:
        try:
            wait_until(lambda: sbs.submit("--wait", "--", "true") and "JobEnded" in signals.read_text())
            call(f"{BUS_NAME}.StartSubsystem", "QSPL")
            job = call(f"{BUS_NAME}.SubmitJob", "[b'sleep', b'600']", "{'queue': <'QSPL'>, 'priority': <3>}").split(
                "'"
            )[1]
            path = f"{BUS_PATH}/job/_3{int(job[:6])}"
            wait_until(lambda: f"InterfacesAdded (objectpath '{path}'" in signals.read_text())
            assert (
                call("org.freedesktop.DBus.Properties.Get", "org.sbsmgr.Job1", "Priority", path=path)
                == "(<int64 3>,)\n"
            )
            call(f"{BUS_NAME}.EndSubsystem", "QSPL", "immediate", "0")
            for expected in (
                f"JobEnded ('{job}', 'cancelled', -1)",
                f"InterfacesRemoved (objectpath '{path}'",
                "'Status': <'inactive'>",
            ):
                wait_until(lambda: expected in signals.read_text(), expected)
        finally:
            monitor.terminate()
    objects = json.loads(
        sbs.busctl(
            "--json=short",
            "get-property",
            BUS_NAME,
            f"{BUS_PATH}/queue/QGPL_2fQBATCH",
            "org.sbsmgr.Queue1",
            "Subsystem",
        )
    )
    assert objects == {"type": "s", "data": "QBATCH"}


def test_the_python_example(sbs):
    result = subprocess.run(
        [sys.executable, ROOT / "packaging/examples/submit.py", "sh", "-c", "echo hello; exit 4"],
        env=sbs.env,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stdout) == (4, "hello\n")


def test_lists_are_paged_and_a_key_makes_a_submit_repeatable(sbs, manager):
    options = {"hold": True, "key": "once"}
    ids = manager.SubmitLines([b"true"] * 2500, options)
    assert manager.SubmitLines([b"true"] * 2500, options) == ids
    seen, page = [], ""
    while True:
        records, page = manager.List("jobs", {"page": page})
        assert len(records) <= 1000
        seen += [record["id"] for record in records]
        if not page:
            break
    assert seen == ids


def test_bad_calls_get_named_errors_and_change_nothing(sbs, manager):
    def nested(depth):
        return dbus.Array([nested(depth - 1)], signature="v") if depth else "x"

    before, daemon = sbs.run("export").stdout, sbs.daemon_pid()
    for error, method, arguments in [
        ("NotFound", "StartSubsystem", ["NONE"]),
        ("WrongState", "StartSubsystem", ["qbatch"]),
        ("Invalid", "StartSubsystem", ["../x"]),
        ("Invalid", "EndSubsystem", ["QBATCH", "gently", 0]),
        ("Invalid", "SubmitJob", [[], {}]),
        ("Invalid", "SubmitJob", [[b"a\0b"], {}]),
        *[
            ("Invalid", "SubmitJob", [[b"true"], {key: value}])
            for key, value in [
                ("priority", 0),
                ("priority", "high"),
                ("queue", 1.5),
                ("hold", "yes"),
                ("environment", 7),
                ("environment", [1]),
                ("directory", "relative"),
                ("umask", -1),
                ("library_list", "QGPL"),
                ("at", 1),
                ("uid", 0),
                ("key", "k" * 65),
            ]
        ],
        ("LimitExceeded", "SubmitJob", [[b"x" * 200000], {}]),
        ("LimitExceeded", "SubmitLines", [[b":"] * 200001, {}]),
        ("LimitExceeded", "RunCommand", ["CRTJOBD", {"JOBD": "X", "LOG": nested(14)}, {}]),
        ("Exists", "RunCommand", ["CRTJOBQ", {"JOBQ": "QGPL/QBATCH"}, {}]),
        ("Invalid", "RunCommand", ["CRTSBSD", {"SBSD": True, "POOLS": {"a": "b"}}, {}]),
        ("Invalid", "RunCommand", ["WRKSBS", {}, {}]),
        ("NotFound", "RunCommands", [[("CRTJOBQ", {"JOBQ": "HALF"}), ("CHGCLS", {"CLS": "NONE"})], {}]),
        ("Invalid", "RunCommands", [[("CRTJOBQ", {"JOBQ": "HALF"}), ("STRSBS", {"SBSD": "QSPL"})], {}]),
        ("Invalid", "List", ["jobs", {"colour": "red"}]),
        ("Invalid", "List", ["jobs", {"status": 3}]),
        ("Invalid", "List", ["authority", {}]),
        ("Invalid", "List", ["initiators", {"page": "-1"}]),
        ("NotFound", "ControlInitiators", ["start", [0]]),
    ]:
        with pytest.raises(dbus.DBusException) as raised:
            getattr(manager, method)(*arguments)
        assert raised.value.get_dbus_name() == f"org.sbsmgr.Error.{error}", (method, raised.value)
    assert (sbs.run("export").stdout, sbs.list("jobs"), sbs.daemon_pid()) == (before, [], daemon)


def test_a_page_is_the_same_as_json(sbs, manager):
    def plain(value):
        return [plain(item) for item in value] if isinstance(value, list) else (
            os.fsdecode(bytes(value)) if isinstance(value, dbus.ByteArray) else value)

    sbs.wait(sbs.submit("--name", 'a "label"', "--", "false", "\\\t\n\x01", os.fsdecode(b"caf\xe9")))
    sbs.submit("--hold", "--each-line", "-", input="true\n" * 1000)
    for view, wanted, n_records in [("jobs", {"status": "ended"}, 1), ("jobs", {"fields": ["id", "exit_code"]}, 1000),
                                    ("jobs", {"fields": ["command"], "page": "1000"}, 1),
                                    ("subsystems", {"status": "active", "fields": ["name"]}, 4),
                                    ("jobs", {"user": "no one"}, 0)]:
        records, page = manager.List(view, wanted, byte_arrays=True)
        text, same_page = manager.ListJson(view, wanted, byte_arrays=True)
        assert (len(records), page) == (n_records, same_page)
        assert json.loads(os.fsdecode(text)) == [{key: plain(value) for key, value in one.items()} for one in records]
    assert manager.List("jobs", {"fields": ["exit_code", "priority"]})[0][:2] == [{"priority": 5, "exit_code": 1},
                                                                                  {"priority": 5}]
