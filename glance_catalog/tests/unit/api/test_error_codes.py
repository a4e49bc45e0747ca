"""The manual and the code know the same error codes."""

import re

import testtools

from glance_catalog import error_codes
from glance_catalog.tests.fixtures import doc_pages

_CODE = r"catalog(?:\.[a-z_]+)+"


class ErrorCodesTest(testtools.TestCase):
    def test_tables_of_the_manual_have_every_code_and_no_other(self):
        listed = {
            code
            for page in doc_pages.ROOT.glob("docs/*.md")
            for line in page.read_text().splitlines()
            if line.startswith("|")
            for code in re.findall(f"`({_CODE})`", line)
        }
        self.assertEqual(error_codes.ALL, listed)

    def test_every_code_is_used_and_none_is_spelled_out_elsewhere(self):
        package = doc_pages.ROOT / "glance_catalog"
        source = "".join(
            path.read_text()
            for path in package.rglob("*.py")
            if "tests" not in path.relative_to(package).parts
            and path.name != "error_codes.py"
        )
        self.assertEqual([], re.findall(f'"{_CODE}"', source))
        used = re.findall(r"\berror_codes\.([A-Z_]+)", source)
        self.assertEqual(
            error_codes.ALL,
            {getattr(error_codes, name) for name in used if name != "ALL"},
        )
