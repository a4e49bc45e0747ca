"""Loose search: what typed text finds, and in which order."""

import random

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.search import random_requests
from glance_catalog.tests.fixtures.search import search_case

_image = search_case.image
_GIB = 2**30

JAMMY = "Ubuntu 22.04"
NOBLE = "Ubuntu 24.04 Minimal"
FOCAL = "ubuntu-focal-server-arm64"
KUBE = "ubuntu-2204-kube-v1.29.3"
BUSTER = "Debian 10"
BOOKWORM = "Debian 12 2025-10-19"
DATABASE = "Debian 12 PostgreSQL 14"
BULLSEYE = "debian-bullseye-nodejs-14"
GARDEN = "Garden Linux 1443.2"
CENTOS6 = "centos-6.10"
CENTOS7 = "CentOS 7.6 x86_64"
ROCKY = "Rocky Linux 9"
ALMA = "AlmaLinux 9"
RHEL = "RHEL-9.4"
ORACLE = "Enterprise_OracleLinux_8"
SUSE = "openSUSE Leap 15.6"
WINDOWS = "Windows Server 2019 vGPU"
PATCHED = "Windows Server 2016 20250314"
CHINESE = "Windows 2022 数据中心版"
APPLIANCE = "Firewall: edge (Орёл) ★"
UBUNTUS = [JAMMY, NOBLE, FOCAL, KUBE]
ADDRESS = "https://mirror.example/pub/images/stable/edge-3.1/disk-0007.img"

CATALOG = [
    _image(JAMMY, size=3 * _GIB, min_ram=512, stores=["fast"], tags=["gold"]),
    _image(NOBLE, size=_GIB, created_at="2025-02-01", disk_format="qcow2"),
    *map(_image, (FOCAL, KUBE, BUSTER, BOOKWORM, DATABASE, CENTOS6, CENTOS7)),
    *map(_image, (ROCKY, RHEL, ORACLE, SUSE, WINDOWS, CHINESE, BULLSEYE)),
    _image(PATCHED, tags=["os:windows"]),
    _image(GARDEN, os_distro="debian", os_version="1443.2", cores="14"),
    _image(ALMA, architecture="aarch64", secret_word="hunter"),
    _image(APPLIANCE, os_distro="debian", os_version="13", source=ADDRESS),
]
EVERY = [each["images"][0]["name"] for each in CATALOG]
_ID = CATALOG[0]["id"]

FINDS = {
    "beginnings": {
        "ubu": UBUNTUS,
        "windows ser": [WINDOWS, CHINESE, PATCHED],
        "ubuntu 24.04 min": [NOBLE],
        "ubuntu 2": [JAMMY, NOBLE, KUBE],
        "ubuntu 2 ": [],
        "ubuntu 2* minimal": [NOBLE],
        "kube 1.2": [KUBE],
        "debian 12 2025-1": [BOOKWORM],
        "": EVERY,
    },
    "versions": {
        "ubuntu2204": [JAMMY, KUBE],
        "ubuntu 22.04": [JAMMY, KUBE],
        "ubuntu 2004": [FOCAL],
        "win2019": [WINDOWS],
        "rocky9": [ROCKY],
        "alma9": [ALMA],
        "kube v1.29": [KUBE],
        "postgres 14": [DATABASE],
        "debian 20251019": [BOOKWORM],
        "debian 10": [BUSTER],
        "centos 6": [CENTOS6],
        "debian 14": [],
        "debian 2025": [],
        "debian 11": [BULLSEYE],
        "ubuntu 22.10": [],
        "debian v10": [BUSTER],
        "debian linux 14": [],
        "debian version 14": [],
        "windows server 2025": [],
        "windows server 2016 2025": [PATCHED],
    },
    "joined, split and parts": {
        "open suse": [SUSE],
        "oracle linux": [ORACLE],
        "rockylinux": [ROCKY],
        "opensuseleap": [SUSE],
        "cent os 7": [CENTOS7],
        "gpu": [WINDOWS],
        "bunt": UBUNTUS,
        "数据中心": [CHINESE],
        "中数": [],
        "a" * 24: [],
        "ha" * 18: [],
        "орел": [APPLIANCE],
        "★": [APPLIANCE],
    },
    "other names": {
        "jammy": [JAMMY, KUBE],
        "jam": [JAMMY, KUBE],
        "trixie": [APPLIANCE],
        "ubuntu 20.04 lts": [FOCAL],
        "aarch64": [ALMA, FOCAL],
        "arm64": [ALMA, FOCAL],
        "centos amd64": [CENTOS7],
        "k8s": [KUBE],
        "red hat 9": [RHEL],
        "win2k19": [WINDOWS],
        "w2k19": [WINDOWS],
        "ubuntu 24.04 lts server": [NOBLE],
        "ubuntu server 20.04": [FOCAL],
        "debian with postgres": [DATABASE],
    },
    "whole values": {
        _ID[:8]: [JAMMY],
        _ID[:13].upper(): [JAMMY],
        _ID.replace("-", ""): [JAMMY],
        f"id:{_ID[:8]}": [JAMMY],
        f"id:{_ID[:15]}": [JAMMY],
        "qcow2": [NOBLE],
        "fast": [JAMMY],
        "act": [],
        "fa": [],
        ADDRESS: [APPLIANCE],
        "solaris": [],
        "hunter": [],
    },
    "syntax": {
        '"ubuntu 2': [JAMMY, NOBLE, KUBE],
        "(ubu": UBUNTUS,
        "ubuntu \u2014 minimal": [NOBLE],
        '"linux rocky"': [],
        "ubuntu -minimal -kube": [JAMMY, FOCAL],
        "rocky OR alma 9": [ROCKY, ALMA],
        "(rocky OR centos) 7": [CENTOS7],
        "(debian OR ubuntu) AND size:>2G": [JAMMY],
        "(a OR b) " * 8: [],
        "tags:os:windows": [PATCHED],
        "os:win": [PATCHED],
        "os:" + "a-" * 200 + "a": [],
        "tags:" + "a" * 400: [],
        "size: > 2 GB": [JAMMY],
        "Firewall: edge": [APPLIANCE],
        "created_at:>2025-01": [NOBLE],
        "ubuntu created_at:>2025-0": UBUNTUS,
        "created_at:<20": EVERY,
        "size:>2G": [JAMMY],
        "size:[1GiB TO 2.5gb]": [NOBLE],
        "min_ram:0.5G": [JAMMY],
        "ubuntu size:[1 TO": UBUNTUS,
        "ubuntu size:>": UBUNTUS,
        "ubuntu os_distro:": UBUNTUS,
        "os_distro:deb": [GARDEN, APPLIANCE],
        "os_distro:deb ": [],
        "os_version:1": [],
        "ubuntu -tags:gold": [NOBLE, FOCAL, KUBE],
        "secret_word:hunter": [],
    },
}


class LooseTests:
    def check_what_texts_find(self):
        for kind, texts in FINDS.items():
            for text, names in texts.items():
                with self.subTest(f"{kind}: {text}"):
                    answer = self.search(q=text, loose=True, size=100)
                    found = search_case.names(answer)
                    self.assertEqual(sorted(names), sorted(found))
                    self.assertNotIn("corrected", answer)

    def test_loose_texts_find_what_they_mean(self):
        self.load(CATALOG)
        self.check_what_texts_find()
        self.assertFinds([], q="ubu")
        self.assertFinds([ALMA], caller=self.admin, q="hunt", loose=True)

    def test_loose_name_is_found_at_every_keystroke(self):
        self.load(CATALOG)
        for name in (KUBE, BOOKWORM, CENTOS7):
            for end in range(1, len(name) + 1):
                found = self.ranked(q=name[:end], loose=True)
                self.assertIn(name, found, name[:end])
            self.assertEqual(name, found[0])

    @depths.extended
    def test_loose_text_is_never_a_syntax_error(self):
        self.load(CATALOG)
        source = random_requests.Generator(random.Random(3))
        for _ in range(80):
            body = {"q": source.jumble(), "highlight": {"fields": "*"}}
            answer = self.alice.post("/v2/search", json=body | {"loose": True})
            self.assertEqual(200, answer.status_code, f"{body}: {answer.text}")

    def test_loose_text_of_any_length_is_answered(self):
        self.load(CATALOG)
        for text, names in (
            ("red hat " * 2, [RHEL]),
            ("ubuntu minimal " * 8, [NOBLE]),
            ("ubuntu " * 580, []),
            ("9." * 2000, []),
            ("z" * 4096, []),
            # Each of the 64 alternatives has all the unreadable filters.
            ("(a OR b) " * 6 + "size:x " * 570, []),
        ):
            self.assertFinds(names, q=text, loose=True)

    def test_loose_typo_is_corrected_only_without_better_hits(self):
        self.load(CATALOG)
        for text, meant, names in (
            ("ubunto", "ubuntu", UBUNTUS),
            ("centso 7", "centos 7", [CENTOS7]),
            ("ubunut minimla size:<2G", "ubuntu minimal size:<2G", [NOBLE]),
            ("(rokcy OR alma) linxu", "(rocky OR alma) linux", [ROCKY, ALMA]),
            ("firewlal", "firewall", [APPLIANCE]),
            ("bookwrom", "bookworm", [BOOKWORM, DATABASE]),
            ("debain 14", None, []),
            ("hunetr", None, []),
            ("gold", None, [JAMMY]),
        ):
            answer = self.search(q=text, loose=True)
            self.assertEqual(meant, answer.get("corrected"), text)
            self.assertEqual(sorted(names), sorted(search_case.names(answer)))
        asked = {"q": "ubunto", "loose": True, "type": "image"}
        counted = self.alice.ok("GET", "/v2/search/facets", json=asked)[
            "image"
        ]
        self.assertEqual(4, counted["doc_count"])
        self.assertEqual("ubuntu", counted["corrected"])

        self.load([*CATALOG, _image("ubunto")])
        self.assertFinds(["ubunto"], q="ubunto", loose=True)
        ticked = {"term": {"disk_format": "qcow2"}}
        self.assertFinds([], q="ubunto", loose=True, post_filter=ticked)

    def test_loose_order_is_match_then_standing_then_age(self):
        def made(name, year=2020, **values):
            return _image(name, created_at=f"{year}-06-01", **values)

        theirs = {"visibility": "community"}
        ordered = [
            made("own kube", 2022, owner=self.project, **theirs),
            made("new kube", 2021),
            made("old kube"),
            made("kube 20230101", 2023),
            made("kube 20220101", 2024),
            made("kube", 2025, **theirs),
            made("retired kube", 2025, status="deactivated"),
            made("kubelet"),
            made("k8s"),
            made("minikube"),
            made("tagged", tags=["kube"]),
            made("described", description="Runs kube"),
        ]
        self.load(ordered)
        self.assertEqual(
            [each["images"][0]["name"] for each in ordered],
            self.ranked(q="kube", loose=True, visibility="all"),
        )

    def test_loose_sort_by_name_reads_numbers_and_ignores_case(self):
        ordered = ["alma 9", "Alma-9.4", "ALMA 9.10", "Alma 10", "beta", None]
        self.load(
            [_image(name, key=at + 1) for at, name in enumerate(ordered)]
        )
        self.assertEqual(ordered, self.ranked(loose=True, sort="name"))
        self.assertEqual("ALMA 9.10", self.ranked(sort="name")[0])

    def test_loose_highlights_mark_what_matched(self):
        self.load(CATALOG)
        marks = {"fields": "name", "pre_tags": "[", "post_tags": "]"}
        for text, marked in {
            "ubuntu 24.04 min": "[Ubuntu 24.04] [Minimal]",
            "bunt 22.04": "U[bunt]u [22.04]",
            "buster": "[Debian 10]",
            "rockylinux": "[Rocky Linux] 9",
            "cent os": "[CentOS] 7.6 x86_64",
            "centso 6": "[centos-6].10",
            "k8s 1.2": "ubuntu-2204-[kube]-v[1.29].3",
        }.items():
            hits = self.search(q=text, loose=True, highlight=marks)["hits"]
            found = [hit["highlight"]["name"] for hit in hits["hits"]]
            self.assertIn([marked], found)

    def test_loose_suggestions_favour_current_releases(self):
        self.load(
            [
                _image("Ubuntu 12.04", "one", created_at="2012-05-01"),
                _image("Ubuntu 12.04", "two", created_at="2012-06-01"),
                _image("Ubuntu 24.04", created_at="2024-05-01"),
                _image("Ubuntu 24.04 (20240401)", created_at="2024-04-01"),
                _image("Ubuntu 25.04", status="deactivated"),
            ]
        )
        wanted = {"kind": "name", "limit": 2}
        expected = [
            {"text": "Ubuntu 24.04", "kind": "name", "count": 1},
            {"text": "Ubuntu 12.04", "kind": "name", "count": 2},
        ]
        answer = self.search(q="ubu", loose=True, suggest=wanted)
        self.assertEqual(expected, answer["suggestions"])
        self.assertEqual(
            ["Ubuntu 24.04"], self.suggested("noble", loose=True, kind="name")
        )
        self.assertEqual([], self.search(suggest=True)["suggestions"])
        self.assertNotIn("suggestions", self.search(q="ubu", suggest=False))
        self.assertRefused("suggest.kind", suggest={"kind": "poem"})

    def test_correction_has_hits_and_counts_them(self):
        self.load([*CATALOG, _image("Windows ENT")])
        for loose in (False, True):
            asked = {"kind": "correction", "loose": loose}
            self.assertEqual([], self.suggested("cent os 7", **asked))
            answer = self.search(q="debain 12", suggest={"kind": "correction"})
            self.assertEqual(
                [{"text": "debian 12", "kind": "correction", "count": 2}],
                answer["suggestions"],
            )
            self.assertEqual(
                ["debian 12"], self.suggested("debain 12", **asked)
            )

    def test_loose_search_of_several_types(self):
        note = {
            "id": "n",
            "project": self.project,
            "name": "Rocky Linux 9 tips",
        }
        self.load(CATALOG, [note | {"image_id": _ID}])
        answer = self.search(
            q="rockylinux9", type="image,note", loose=True, latest=True
        )
        self.assertEqual(
            {("image", True), ("note", False)},
            {(h["_type"], "builds" in h) for h in answer["hits"]["hits"]},
        )

    def test_facets_may_repeat_many_ticks(self):
        names = [f"facet_{n}" for n in range(30)]
        values = dict.fromkeys(names, "on")
        self.load(
            [_image("a", **values), _image("b", **values | {names[0]: "x"})]
        )
        ticks = {name: {"terms": {name: ["on", "off"]}} for name in names}
        aggs = {
            name: {
                "filter": {
                    "bool": {"filter": [ticks[n] for n in names if n != name]}
                },
                "aggs": {"values": {"terms": {"field": name}}},
            }
            for name in names
        }
        ticked = {"bool": {"filter": list(ticks.values())}}
        answer = self.search(post_filter=ticked, aggs=aggs)
        self.assertEqual(["a"], search_case.names(answer))
        counts = [answer["aggregations"][name]["doc_count"] for name in names]
        self.assertEqual([2] + [1] * 29, counts)
        self.assertRefused("clauses", aggs=aggs)
