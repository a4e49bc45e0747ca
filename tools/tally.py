"""Print the closing line of tools/test, and exit 1 unless all went well.

A test that was listed but gave no result counts as failed: its class could
not be set up, or its worker died.
"""

import collections
import pathlib
import sys
from typing import Any

import subunit
import testtools

_OUTCOMES = {"success": "passed", "xfail": "passed", "skip": "skipped"}
_CAUSE_LINES = 12
_CAUSE_WIDTH = 200


def read_results(path: pathlib.Path) -> list[dict[str, Any]]:
    tests: list[dict[str, Any]] = []
    sink = testtools.StreamToDict(tests.append)
    sink.startTestRun()
    with path.open("rb") as stream:
        subunit.ByteStreamToStreamResult(stream, "stdout").run(sink)
    sink.stopTestRun()
    return tests


def cause(test: dict[str, Any]) -> list[str]:
    """Return a traceback's end, for readers who get only the log's end."""
    if "traceback" not in test["details"]:
        return []
    data = b"".join(test["details"]["traceback"].iter_bytes())
    lines = data.decode(errors="replace").splitlines()[-_CAUSE_LINES:]
    return [f"    {line[:_CAUSE_WIDTH]}" for line in lines]


def main() -> int:
    checks, expected, results = map(pathlib.Path, sys.argv[1:])
    outcomes = dict.fromkeys(expected.read_text().splitlines(), "failed")
    causes = {}
    for test in read_results(results):
        outcomes[test["id"]] = _OUTCOMES.get(test["status"], "failed")
        causes[test["id"]] = cause(test)
    if not outcomes:
        outcomes["no test was found"] = "failed"
    for line in checks.read_text().splitlines():
        outcome, check = line.split(" ", 1)
        outcomes[check] = outcome

    for name, outcome in sorted(outcomes.items()):
        if outcome != "passed":
            print(f"{outcome.upper()} {name}", *causes.get(name, ()), sep="\n")
    counts = collections.Counter(outcomes.values())
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    print(f"{counts['passed']} passed, {counts['failed']} failed{skipped}")
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
