"""The pure decisions of loose search: names, ranks, text and synonyms."""

import pathlib

import fixtures
import testtools

from glance_catalog.resources import image_builds
from glance_catalog.resources import image_names
from glance_catalog.search.loose import synonyms
from glance_catalog.search.loose import text as texts


class NamesTest(testtools.TestCase):
    def test_stem_drops_the_build_and_keeps_the_release(self):
        for name, stem in {
            "Ubuntu 22.04 (20240705)": "ubuntu 22 04",
            "ubuntu_22.04_2024-07-05T10:15:00Z": "ubuntu 22 04",
            "20240705_22.04_ubuntu": "22 04 ubuntu",
            "debian-12-20241201-1948": "debian 12",
            "Standard_Debian_9_prev": "standard debian 9",
            "fedora-coreos-38.20230806.3.0": "fedora coreos 38",
            "kube-v1.28.13-240828-1652": "kube v 1 28 13",
            "Rocky 9 202407": "rocky 9",
            "Windows Server 2019": "windows server 2019",
            "Clear Linux 38700": "clear linux 38700",
            "build 20241399": "build 20241399",
        }.items():
            self.assertEqual(stem, image_names.Name(name).stem())

    def test_terms_are_versions_and_joined_words(self):
        for name, terms in {
            "Rocky Linux 9.4": ["rockylinux", "^9", "^9.4"],
            "amd64 2025-10-19 Debian12 pg14": ["^12", "14"],
            "CentOS 7 x86_64 64-bit k8s": ["bitk", "^7"],
        }.items():
            self.assertEqual(terms, image_names.Name(name).terms())

    def test_stored_numbers_do_not_change(self):
        source = {
            "id": "75fbdd4c-3e5b-4552-8950-9bb5262babcd",
            "name": "Ubuntu 22.04 (20240705)",
            "owner": "demo",
            "status": "active",
            "created_at": "2024-08-01T10:00:00Z",
            "properties": {"architecture": "x86_64"},
        }
        stored = {
            "family": 5155919040771968317,
            "rank": 5405492427703663,
            "build": 5160761546608969810,
            "name_terms": ["^22", "^22.04"],
            "name_order": "ubuntu 222 14 820240705",
        }
        self.assertEqual([stored], image_builds.derive([source]))

    def test_rank_fits_a_double_whatever_the_dates(self):
        for created in (-(10**15), 0, 10**15):
            for name in map(image_names.Name, ("", "20990101", "20240231")):
                rank = image_builds.rank("id", name, "active", created)
                self.assertTrue(2**52 <= rank < 2**53)


class TextTest(testtools.TestCase):
    def test_tokens_keep_versions_and_chinese_words_whole(self):
        tokens = list(texts.tokens("Débian12.5. x86_64位英文 m"))
        self.assertEqual(
            ["debian", "12.5", "x", "86", "64", "位英文", "m"],
            [token.text for token in tokens],
        )
        self.assertEqual(["m"], [t.text for t in tokens if t.is_open])

    def test_terms(self):
        one, other = texts.alternatives(
            'a - -b OR "c d" NOT e:[1 TO 2] f:"g h'
        )
        self.assertEqual(
            [("a", False), ("-", False), ("b", True)],
            [(term.text, term.negated) for term in one],
        )
        self.assertEqual(
            [(None, "", False), ("e", "[1 TO 2]", True), ("f", '"g h', False)],
            [(term.field, term.value, term.negated) for term in other],
        )

    def test_brackets_group_however_unfinished(self):
        for text, expected in {
            "(a OR b) c": ["a c", "b c"],
            "a (b OR (c d)) OR e": ["a b", "a c d", "e"],
            "a ( b OR": ["a b"],
            "a ( b OR ) c": ["a b c"],
            'a) ("b (" OR c:(d))': ["a b", "a c d"],
        }.items():
            found = [
                " ".join(token.text for term in terms for token in term.tokens)
                for terms in texts.alternatives(text)
            ]
            self.assertEqual(expected, found, text)


class SynonymsTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.log = self.useFixture(fixtures.FakeLogger())
        folder = self.useFixture(fixtures.TempDir()).path
        self.path = pathlib.Path(folder, "synonyms.txt")

    def others(self, content, typed):
        self.path.write_bytes(content)
        return synonyms.read([self.path]).of(list(texts.tokens(typed)))

    def test_lookups(self):
        content = b"Acme 3.10, walrus # a release\nhpc => slurm\n"
        for typed, expected in {
            "WALRUS": ["acme 3.10"],
            "wal": ["acme 3.10", "walrus"],
            "wal ": [],
            "acme310": ["acme 3.10", "walrus"],
            "acme 3": ["acme 3.10", "walrus"],
            "acme 3.1": [],
            "hpc": ["slurm"],
            "slurm": [],
        }.items():
            self.assertEqual(expected, self.others(content, typed), typed)
        self.assertEqual("", self.log.output)

    def test_files_of_other_editors_are_read(self):
        for content in (b"\xef\xbb\xbfa,\tb\r\n", b"x, y\ra, b", b'"a";"b";'):
            self.assertEqual(["b"], self.others(content, "a"))

    def test_bad_line_is_logged_and_the_others_hold(self):
        for bad in (b"x =>", b"=> x", b"x => y => z", b"x y => *", b"\xe9, x"):
            self.log.reset_output()
            self.assertEqual(["b"], self.others(bad + b"\na, b", "a"))
            self.assertIn("Line 1 of", self.log.output)

    def test_bad_file_is_logged(self):
        synonyms.read([self.path])
        self.assertIn("No such file", self.log.output)
        self.assertEqual([], self.others("a, b".encode("utf-16"), "a"))
        self.assertIn("not UTF-8", self.log.output)

    def test_shipped_file_has_no_bad_line(self):
        self.assertIn("jammy", synonyms.read([synonyms._SHIPPED]).words)
        self.assertEqual("", self.log.output)
