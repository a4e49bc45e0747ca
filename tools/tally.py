"""Print the closing line of tools/test, and exit 1 unless all went well.

A test that was listed but gave no result counts as failed: its class could
not be set up, or its worker died.
"""

import collections
import pathlib
import sys

import subunit
import testtools

_OUTCOMES = {"success": "passed", "xfail": "passed", "skip": "skipped"}


def read_results(path: pathlib.Path) -> dict[str, str]:
    tests: list[dict[str, str]] = []
    sink = testtools.StreamToDict(tests.append)
    sink.startTestRun()
    with path.open("rb") as stream:
        subunit.ByteStreamToStreamResult(stream, "stdout").run(sink)
    sink.stopTestRun()
    return {t["id"]: _OUTCOMES.get(t["status"], "failed") for t in tests}


def main() -> int:
    checks, expected, results = map(pathlib.Path, sys.argv[1:])
    outcomes = dict.fromkeys(expected.read_text().splitlines(), "failed")
    outcomes.update(read_results(results))
    if not outcomes:
        outcomes["no test was found"] = "failed"
    for line in checks.read_text().splitlines():
        outcome, check = line.split(" ", 1)
        outcomes[check] = outcome

    for name, outcome in sorted(outcomes.items()):
        if outcome != "passed":
            print(f"{outcome.upper()} {name}")
    counts = collections.Counter(outcomes.values())
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    print(f"{counts['passed']} passed, {counts['failed']} failed{skipped}")
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
