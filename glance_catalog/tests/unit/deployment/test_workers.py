"""The workers of tools/test run each class once, and hide no failure."""

import pathlib
import subprocess
import sys

import fixtures
import testtools

from glance_catalog.tests.fixtures import doc_pages

_TESTS = """
import os, unittest
from glance_catalog.tests.fixtures import depths

def note(what):
    with open("notes", "a") as file:
        print(what, file=file)

class Noted:
    setUpClass = classmethod(lambda cls: note(f"{cls.__name__} up"))
    tearDownClass = classmethod(lambda cls: note(f"{cls.__name__} down"))
    def test_1(self): note(self.id())
    def test_2(self): note(self.id())

class GoodA(Noted, unittest.TestCase): pass
class GoodB(Noted, unittest.TestCase): pass
class GoodC(Noted, unittest.TestCase): pass

@depths.extended
class LongClass(Noted, unittest.TestCase): pass

class LongMethod(Noted, unittest.TestCase):
    @depths.extended
    def test_2(self): note(self.id())

class Wrong(unittest.TestCase):
    def test(self): self.fail()

class WithoutSetUp(Noted, unittest.TestCase):
    setUpClass = classmethod(lambda cls: 1 / 0)

class WorkerDies(unittest.TestCase):
    setUpClass = classmethod(lambda cls: os._exit(3))
    def test(self): pass
"""


class WorkersTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.folder = pathlib.Path(self.useFixture(fixtures.TempDir()).path)
        (self.folder / "test_it.py").write_text(_TESTS)

    def _run(self, *filters):
        program = doc_pages.ROOT / "tools" / "workers.py"
        return subprocess.run(
            [sys.executable, program, "--folder=.", *filters],
            cwd=self.folder,
            capture_output=True,
        ).returncode

    def test_each_class_is_set_up_run_and_torn_down_once(self):
        self.assertEqual(0, self._run("Good"))
        self.assertCountEqual(
            [
                note.format(name)
                for name in ("GoodA", "GoodB", "GoodC")
                for note in (
                    "{} up",
                    "test_it.{}.test_1",
                    "test_it.{}.test_2",
                    "{} down",
                )
            ],
            (self.folder / "notes").read_text().splitlines(),
        )

    def test_each_kind_of_failure_fails_the_run(self):
        for name in ("Wrong", "WithoutSetUp", "WorkerDies"):
            self.assertEqual(1, self._run("Good", name), name)

    def test_usual_run_leaves_out_extended_classes_and_methods(self):
        self.assertEqual(0, self._run("--usual", "--expected=ids", "Long"))
        self.assertEqual(
            "test_it.LongMethod.test_1\n", (self.folder / "ids").read_text()
        )
        self.assertEqual(
            ["LongMethod up", "test_it.LongMethod.test_1", "LongMethod down"],
            (self.folder / "notes").read_text().splitlines(),
        )

    def test_module_that_cannot_be_imported_fails_any_run(self):
        (self.folder / "test_broken.py").write_text("import absent_module")
        self.assertEqual(1, self._run("Good"))
