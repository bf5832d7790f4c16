import assert from "node:assert/strict";
import { test } from "node:test";

import { failureFromBus } from "../src/logic/failure";
import { commandText, durationText, exactSizeText, parseSize, sizeText } from "../src/logic/format";
import { keepEnd, KEPT_CHARACTERS, readable } from "../src/logic/log-text";
import { parsePlace, placeHash } from "../src/logic/place";
import { fromBus, toBytes, toDictionary } from "../src/logic/variant";

test("sizes and durations are short, and never round up to a unit that they lack", () => {
    assert.deepEqual([0, 1023, 1536, 1048575].map(sizeText), ["0", "1023 KiB", "1.5 MiB", "1 GiB"]);
    assert.deepEqual([999, 59_999, 60_000, 3_599_999, 90_000_000].map(durationText),
                     ["999 ms", "59.9 s", "1 min", "59 min 59 s", "1 d 1 h"]);
});

test("a size is read back as it was written, and needs its unit", () => {
    for (const kb of [1, 256, 1024, 1025, 65536, 3 << 20, 2 ** 41])
        assert.equal(parseSize(exactSizeText(kb)), kb);
    assert.equal(parseSize(" 1.5 GiB"), 1536 * 1024);
    for (const text of ["", "64", "-1M", "0K", "1e3M", "M", "9999999999T"])
        assert.equal(parseSize(text), undefined, text);
});

test("a command shows where its arguments end", () => {
    assert.equal(commandText(["rm", "a b", "", "it's", "-f"]), "rm 'a b' '' 'it'\\''s' -f");
});

test("a log loses its colours and what was written over, and shows other controls", () => {
    assert.equal(readable("\x1b[1;31mred\x1b[0m\r\n10%\r99%\r\n\x07\ttab"), "red\n99%\n␇\ttab");
});

test("the end of a log starts with a whole line, unless there is only one", () => {
    const lines = keepEnd("1234567\n".repeat(100_001));
    assert.ok(lines.startsWith("1234567\n") && lines.length <= KEPT_CHARACTERS);
    assert.equal(keepEnd(`${"x".repeat(KEPT_CHARACTERS)}\n`).length, KEPT_CHARACTERS);
});

test("any text survives the address", () => {
    const place = { path: ["jobs"], settings: { name: "a+b &c=d?#/%é", queue: "QGPL/$Q" } };
    assert.deepEqual(parsePlace(placeHash(place)), place);
    assert.deepEqual(parsePlace(""), { path: [], settings: {} });
});

test("values survive the bus", () => {
    const options = { POOLS: [[2, "*BASE"]], hold: true, t: "a key like a variant's" };
    assert.deepEqual(fromBus(toDictionary({ ...options, none: undefined })), options);
    assert.equal(fromBus({ t: "ay", v: toBytes("é 漢") }), "é 漢");
});

test("a refusal loses its message ids, and only the daemon's own words are one", () => {
    const refusal = failureFromBus("org.sbsmgr.Error.NotFound", "CPF1321: No job.\n$HASP003: No class.");
    assert.deepEqual([refusal.message, refusal.kind], ["No job. No class.", "not-found"]);
    assert.equal(failureFromBus("org.freedesktop.DBus.Error.NoReply", "Late").kind, "away");
});
