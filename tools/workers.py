"""Run tests in workers, each of which takes the next class when it is free.

`stestr run` deals the classes out beforehand, by the times of earlier runs.
A fresh clone has none, so one worker would end minutes after the other.
The results go to stestr as usual.
"""

import argparse
import collections
import pathlib
import re
import subprocess
import sys
import tempfile
import unittest

from stestr import selection
from stestr.commands import load
from stestr.subunit_runner import run
import testtools

# Long classes first and short ones last, so that the workers end together.
_ORDER = (
    r"\.test_(chaos|demo|engines|installation|tempest)\.",
    r"\.functional\.(clients|listing|resources|search)\.",
    r"\.functional\.",
    "",
)


def find_classes(
    folder: str, filters: list[str]
) -> dict[str, unittest.TestSuite]:
    """Return the tests that match, by class: those of one share a Glance."""
    found = unittest.TestLoader().discover(folder, top_level_dir=".")
    classes = collections.defaultdict(unittest.TestSuite)
    for test in testtools.iterate_tests(found):
        if selection.filter_tests(filters or None, [test.id()]):
            classes[f"{test.__module__}.{type(test).__name__}"].addTest(test)
    return classes


def rank(name: str) -> list[bool]:
    return [not re.search(pattern, name) for pattern in _ORDER]


def work(arguments: argparse.Namespace) -> int:
    runner = run.SubunitTestRunner(stdout=sys.stdout)
    classes = find_classes(arguments.folder, arguments.filters)
    for name in sorted(classes, key=rank):
        try:
            (arguments.claims / name).mkdir()
        except FileExistsError:
            continue
        runner.run(classes[name])
    return 0


def direct(arguments: argparse.Namespace) -> int:
    with tempfile.TemporaryDirectory(
        prefix="glance-catalog-claims-"
    ) as claims:
        workers = [
            subprocess.Popen(
                [
                    sys.executable,
                    __file__,
                    f"--claims={claims}",
                    *sys.argv[1:],
                ],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
            )
            for _ in range(arguments.concurrency)
        ]
        failed = load.load(
            force_init=True,
            in_streams=[("subunit", worker.stdout) for worker in workers],
            pretty_out=True,
        )
        statuses = [worker.wait() for worker in workers]
    return int(failed or any(statuses))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filters", nargs="*", metavar="REGEX")
    # Tests often wait, so two workers would not fill two cores.
    parser.add_argument("--concurrency", type=int, default=3)
    parser.add_argument("--folder", default="glance_catalog/tests")
    parser.add_argument("--claims", type=pathlib.Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    return work(arguments) if arguments.claims else direct(arguments)


if __name__ == "__main__":
    sys.exit(main())
