"""The closing line of tools/test hides no failure."""

import pathlib
import subprocess
import sys

import fixtures
import subunit
import testtools

from glance_catalog.tests.fixtures import doc_pages


class TallyTest(testtools.TestCase):
    def _tally(self, checks, listed, results, lines=1):
        folder = pathlib.Path(self.useFixture(fixtures.TempDir()).path)
        (folder / "checks").write_text(checks)
        (folder / "listed").write_text(
            "".join(f"glance_catalog.{name}\n" for name in listed)
        )
        with (folder / "results").open("wb") as file:
            stream = subunit.StreamResultToBytes(file)
            for name, status in results.items():
                test_id = f"glance_catalog.{name}"
                if status == "fail":
                    stream.status(
                        test_id, file_name="traceback", file_bytes=b"1 != 2\n"
                    )
                stream.status(test_id, status)
        tally = doc_pages.ROOT / "tools" / "tally.py"
        done = subprocess.run(
            [sys.executable, tally, "checks", "listed", "results"],
            cwd=folder,
            capture_output=True,
            text=True,
        )
        return done.returncode, "\n".join(done.stdout.splitlines()[-lines:])

    def test_checks_and_tests_are_counted(self):
        self.assertEqual(
            (0, "2 passed, 0 failed"),
            self._tally("passed mypy\n", "a", {"a": "success"}),
        )

    def test_failed_check_and_failed_unfinished_and_silent_tests_count(self):
        results = {"a": "success", "b": "fail", "c": "inprogress"}
        self.assertEqual(
            (1, "1 passed, 4 failed"),
            self._tally("failed ruff check .\n", "abcd", results),
        )

    def test_cause_of_a_failure_is_repeated_at_the_end(self):
        self.assertEqual(
            (1, "FAILED glance_catalog.a\n    1 != 2\n0 passed, 1 failed"),
            self._tally("", "a", {"a": "fail"}, lines=3),
        )

    def test_finding_no_test_fails(self):
        self.assertEqual(
            (1, "1 passed, 1 failed"), self._tally("passed mypy\n", "", {})
        )
