"""Every link within the manual leads to a file, and to a heading in it."""

import collections
import pathlib
import re
import tempfile

import testtools

from glance_catalog.tests.fixtures import doc_pages

README = doc_pages.ROOT / "README.md"
MANUAL = sorted(doc_pages.ROOT.glob("docs/*.md"))


def _prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```$", "", page.read_text())


def _links(page):
    """Return the targets of a page's links, except those to other sites."""
    targets = re.findall(r"\]\(([^)\s]+)\)", _prose(page))
    return [target for target in targets if "://" not in target]


def _anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    counts = collections.Counter(
        re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        for heading in re.findall(r"(?m)^#+ (.*)$", _prose(page))
    )
    return {
        f"{anchor}-{repeat}" if repeat else anchor
        for anchor, count in counts.items()
        for repeat in range(count)
    }


def _broken_links(page):
    broken = []
    for link in _links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / (name or page.name)
        if not target.exists() or (anchor and anchor not in _anchors(target)):
            broken.append(link)
    return broken


class LinksTest(testtools.TestCase):
    def test_links_lead_to_files_and_headings(self):
        pages = [README, doc_pages.ROOT / "examples" / "README.md", *MANUAL]
        broken = [
            f"{page.name}: {link}"
            for page in pages
            for link in _broken_links(page)
        ]
        self.assertEqual([], broken)

    def test_readme_lists_every_page(self):
        listed = _links(README)
        missing = [p.name for p in MANUAL if f"docs/{p.name}" not in listed]
        self.assertEqual([], missing)

    def test_missing_files_and_headings_are_found(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        page = pathlib.Path(folder, "a.md")
        page.write_text(
            "# POST `/v2/index`\n## Twice\n## Twice\n```sh\n# comment\n```\n"
            "[1](#post-v2index) [2](a.md#twice-1) [3](https://example.org)\n"
            "[4](b.md) [5](#comment) [6](a.md#twice-2)\n"
        )
        self.assertEqual(
            ["b.md", "#comment", "a.md#twice-2"], _broken_links(page)
        )
