import os
import pathlib
import shutil
import subprocess
import sys

import fixtures
import luqum
import testtools

_PROGRAM = """
import luqum
from glance_catalog.search.query import query_string
print(luqum.__path__[0], repr(query_string._parse("a OR b")))
"""


class LoadingTest(testtools.TestCase):
    def test_half_written_tables_are_neither_read_nor_rewritten(self):
        folder = pathlib.Path(self.useFixture(fixtures.TempDir()).path)
        copy = folder / "luqum"
        shutil.copytree(
            luqum.__path__[0],
            copy,
            ignore=shutil.ignore_patterns("__pycache__", "parser.out"),
        )
        (copy / "parsetab.py").write_text("_lr_signature = 'cut")

        def files():
            return {f.name: f.read_bytes() for f in copy.glob("*.*")}

        before = files()
        done = subprocess.run(
            [sys.executable, "-W", "ignore", "-c", _PROGRAM],
            env={**os.environ, "PYTHONPATH": str(folder)},
            capture_output=True,
            text=True,
        )
        self.assertEqual("", done.stderr)
        self.assertEqual(
            f"{copy} OrOperation(Word('a'), Word('b'))\n", done.stdout
        )
        self.assertEqual(before, files())
