"""Run tests in workers, each of which takes the next class when it is free.

`stestr run` deals the classes out beforehand, by the times of earlier runs.
A fresh clone has none, so one worker would end minutes after the other.
The results go to stestr as usual.
"""

import argparse
import collections
import os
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

from glance_catalog.tests.fixtures import depths

# Long classes first and short ones last, so that the workers end together.
_ORDER = (
    r"_(chaos|demo|engines|installation|oldest|tempest|upgrade)\.",
    r"\.functional\.(clients|dashboard|listing|resources|search)\.",
    r"\.functional\.",
    "",
)


def find_classes(
    arguments: argparse.Namespace,
) -> dict[str, list[unittest.TestCase]]:
    """Return the tests to run, by class: those of one share a Glance."""
    found = unittest.TestLoader().discover(arguments.folder, top_level_dir=".")
    classes = collections.defaultdict(list)
    for test in testtools.iterate_tests(found):
        if is_chosen(test, arguments):
            classes[f"{test.__module__}.{type(test).__name__}"].append(test)
    return classes


def is_chosen(test: unittest.TestCase, arguments: argparse.Namespace) -> bool:
    # A module that cannot be imported may hold tests that were asked for.
    if test.id().startswith("unittest.loader."):
        return True
    if arguments.usual and depths.is_extended(test):
        return False
    return bool(selection.filter_tests(arguments.filters or None, [test.id()]))


def rank(name: str) -> list[bool]:
    return [not re.search(pattern, name) for pattern in _ORDER]


def work(arguments: argparse.Namespace) -> int:
    runner = run.SubunitTestRunner(stdout=sys.stdout)
    classes = find_classes(arguments)
    if arguments.expected and claim(arguments, "expected"):
        ids = (test.id() for tests in classes.values() for test in tests)
        arguments.expected.write_text("".join(f"{each}\n" for each in ids))
    step = -1 if os.environ.get("REVERSE") else 1
    for name in sorted(classes, key=rank):
        if claim(arguments, name):
            runner.run(unittest.TestSuite(classes[name][::step]))
    return 0


def claim(arguments: argparse.Namespace, name: str) -> bool:
    """Tell whether this worker is the first to ask for a piece of work."""
    try:
        (arguments.claims / name).mkdir()
    except FileExistsError:
        return False
    return True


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
    parser.add_argument(
        "--usual", action="store_true", help="leave out the extended tests"
    )
    parser.add_argument(
        "--expected", type=pathlib.Path, help="list the chosen tests here"
    )
    parser.add_argument("--claims", type=pathlib.Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    return work(arguments) if arguments.claims else direct(arguments)


if __name__ == "__main__":
    sys.exit(main())
