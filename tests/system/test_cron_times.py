"""The times of cron's fields, against croniter and against a clock that is followed minute by minute."""

import os
import random
import subprocess
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
DAYS = "sun mon tue wed thu fri sat".split()
MINUTE = timedelta(minutes=1)


def croniter(*arguments):
    """Imported late, because the guest collects this file and lacks the module."""
    import croniter as module
    return module.croniter(*arguments)


def our_runs(cases, count, zone="UTC"):
    lines = "".join(f"{count} {int(start.timestamp())} {when}\n" for when, start in cases)
    output = subprocess.run(["sbsmgr-test-next-runs"], input=lines, text=True, check=True, stdout=subprocess.PIPE,
                            env={**os.environ, "TZ": zone}).stdout
    return [[datetime.fromtimestamp(int(run), timezone.utc) for run in line.split()] for line in output.splitlines()]


def random_field(chance, least, most, names=()):
    def value(number):
        return names[number - least] if number - least < len(names) and chance.random() < 0.4 else number

    def part():
        first, last = sorted(chance.sample(range(least, most + 1), 2))
        return chance.choice([f"{value(first)}", f"{last}", f"{value(first)}-{value(last)}",
                              f"{first}-{last}/{chance.randint(1, 7)}"])

    return chance.choice(["*", f"*/{chance.randint(2, 9)}", part(), f"{part()},{part()}"])


def random_when(chance):
    return " ".join([random_field(chance, 0, 59), random_field(chance, 0, 23), random_field(chance, 1, 31),
                     random_field(chance, 1, 12, MONTHS), random_field(chance, 0, 7, DAYS)])


def their_runs(when, start, count):
    """croniter joins the two days by what they expand to, and cron by how they are spelled. So it gets one at a
    time. It also loses days at the end of February, unless it comes to each month from that month's eve."""
    minute, hour, day, month, weekday = when.split()
    join = all if "*" in (day[0], weekday[0]) else any
    runs, midnight = [], start.replace(hour=0, minute=0, second=0)
    dates = [croniter(f"0 0 {day} {month} *").expanded, croniter(f"0 0 * {month} {weekday}").expanded]

    def fits(fields):
        numbers = midnight.day, midnight.month, midnight.isoweekday() % 7
        return all(field == ["*"] or number in field for number, field in zip(numbers, fields[2:]))

    while len(runs) < count and midnight.year < start.year + 40:
        if join(fits(fields) for fields in dates):
            times = croniter(f"{minute} {hour} * * *", max(start, midnight - MINUTE))
            while len(runs) < count and (run := times.get_next(datetime)).date() == midnight.date():
                runs.append(run)
        midnight += timedelta(days=1)
    return runs


def test_random_fields_agree_with_croniter():
    chance = random.Random(19)
    cases = [(random_when(chance), datetime.fromtimestamp(chance.randrange(1_700_000_000, 4_200_000_000), timezone.utc))
             for _ in range(1500)]
    for (when, start), runs in zip(cases, our_runs(cases, 5), strict=True):
        assert runs == their_runs(when, start, 5), (when, start)


@pytest.mark.parametrize("when", ["@yearly", "@annually", "@monthly", "@weekly", "@daily", "@midnight", "@hourly",
                                  "30 4 1,15 * 5", "0 0 * * 7", "0 0 * * 0", "0 22 * * 1-5", "23 0-20/2 * * *",
                                  "5 4 * * SUN", "0 0 29 2 *", "0 0,12 1 */2 *", "0 9 * * fri-sun"])
def test_usual_lines_agree_with_croniter_as_it_is(when):
    start = datetime(2031, 3, 4, 5, 6, 7, tzinfo=timezone.utc)
    theirs = croniter(when, start)
    assert our_runs([(when, start)], 12) == [[theirs.get_next(datetime) for _ in range(12)]]


def runs_by_the_minute(when, start, end, zone):
    """What cron(8) promises: a fixed time that is skipped runs at once, and one that is repeated does not run again."""
    minutes, hours = croniter(when).expanded[:2]
    is_fixed = "*" not in (when.split()[0][0], when.split()[1][0])

    def matches(wall):
        return (minutes == ["*"] or wall.minute in minutes) and (hours == ["*"] or wall.hour in hours)

    runs, latest = [], start.astimezone(zone).replace(tzinfo=None)
    while (start := start + MINUTE) < end:
        wall = start.astimezone(zone).replace(tzinfo=None)
        new = [latest + MINUTE * n for n in range(1, (wall - latest) // MINUTE + 1)]
        if any(map(matches, new if is_fixed else [wall])):
            runs.append(start)
        latest = max(latest, wall)
    return runs


@pytest.mark.parametrize("zone, day", [
    ("Europe/Berlin", "2031-03-30"), ("Europe/Berlin", "2031-10-26"), ("America/New_York", "2031-03-09"),
    ("America/New_York", "2031-11-02"), ("Australia/Lord_Howe", "2031-04-06"), ("Australia/Lord_Howe", "2031-10-05"),
    ("America/Sao_Paulo", "2018-11-04"), ("America/Sao_Paulo", "2019-02-17"),
])
def test_daylight_saving(zone, day):
    start = datetime.fromisoformat(day).replace(tzinfo=timezone.utc) - timedelta(days=1)
    end = start + timedelta(days=3)
    assert start.astimezone(ZoneInfo(zone)).utcoffset() != end.astimezone(ZoneInfo(zone)).utcoffset()
    whens = [f"{minute} {hour} * * *" for minute in ("0", "30", "15,45", "*/20")
             for hour in ("0", "1", "2", "3", "23", "1-3", "*", "*/2")]
    for when, runs in zip(whens, our_runs([(when, start) for when in whens], 300, zone), strict=True):
        assert [run for run in runs if run < end] == runs_by_the_minute(when, start, end, ZoneInfo(zone)), when


def test_the_daemon_lists_those_times(sbs):
    chance = random.Random(20)
    whens = [f"{chance.randrange(60)} {random_when(chance).partition(' ')[2]}" for _ in range(40)]
    crontab = "CRON_TZ=Asia/Kolkata\nMAILTO=\n" + "".join(f"{when} true\n" for when in whens)
    before = datetime.now(ZoneInfo("Asia/Kolkata"))
    sbs.run("schedule", "import", "-", input=crontab)
    entries = sbs.list("schedule")
    assert len(entries) > 35
    for entry in entries:
        # Its first run may have come meanwhile.
        expected = their_runs(entry["when"], before.replace(microsecond=0), 2)
        assert datetime.fromisoformat(entry["next_at"].replace("Z", "+00:00")) in expected[:1 + bool(entry["last_at"])]
