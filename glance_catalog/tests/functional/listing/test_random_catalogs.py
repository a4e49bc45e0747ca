"""Random listings, checked against stock Glance and against a model."""

import datetime
import os
import time
import urllib.parse

from glance.policies import base as glance_rules

from glance_catalog.listing import ordering
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.listing import listing_model
from glance_catalog.tests.fixtures.listing import random_catalogs

DEFAULT_POLICY = {
    "get_image": glance_rules.ADMIN_OR_PROJECT_READER_GET_IMAGE,
    "get_images": glance_rules.ADMIN_OR_PROJECT_READER,
    "billing": "role:billing",
    "admin": "role:admin",
    "service": "role:service",
    "secret": "'secret':%(grade)s",
}
#: Operators' get_image rules. The last four cannot be put wholly in SQL.
RULES = (
    "",
    "project_id:%(owner)s or 'public':%(visibility)s",
    "role:admin or not rule:secret",
    "project_id:%(member_id)s or 'True':%(protected)s or 512:%(min_ram)s",
    "not 'None':%(name)s and not 'None':%(grade)s and not 'ubuntu':%(name)s",
    "'1':%(x_billing)s or 'node':%(os_glance_stage_host)s or role:admin",
    "role:billing and not 'queued':%(status)s or None:%(member)s",
    "role:%(os_distro)s or 'community':%(visibility)s",
    "not 'raw-bare':%(disk_format)s-%(container_format)s and not rule:secret",
    "not 'never':%(created_at)s and project_id:%(project_id)s",
    "not '0':%(min_disk)d",
)
_READERS = {
    "^x_billing$": "billing",
    "^x_admin": "admin",
    "x_nobody": "!",
    "x_service": "service",
    "^(os_|grade|kernel_id)": "@",
}
PROTECTIONS = "".join(
    f"[{pattern}]\ncreate = @\nread = {readers}\nupdate = @\ndelete = @\n"
    for pattern, readers in _READERS.items()
)
_OPEN = {"os_distro", "grade", "kernel_id", "os_glance_failed_import"}
_NUMBERS = ("size", "virtual_size", "min_disk", "min_ram")
_TIMES = ("created_at", "updated_at")
_SORT_KEYS = (
    *ordering.KEYS,
    *(f"properties.{name}" for name in ("os_distro", "grade", "x_billing")),
    *("properties.OS_DISTRO", "properties.os_glance_stage_host"),
)
_EQUALITY = ("eq", "neq", "in", "nin")
_RANGE = ("gt", "gte", "lt", "lte")
_WILDCARDS = (
    *("*", "ubuntu*", "*U?TU*", "*É", "caf?", "*%", "a_b", "a?b", r"a\*b"),
    *("a!b", "[x]", "*\\\\*", "", "?", "*a*", "FAS?", "x,*", "two?lines"),
)
_REGEXES = (
    *("^ubuntu", "(?i)^UBUNTU$", r"\d+\.\d+$", "^$", "deb|caf", "^.{4}$"),
    *("a.b", "u?buntu", "(De)+bian 1", r"\[x\]", "é$", "", "xy*"),
    *("^[ab]$", "^A", "ecre", "^1", "node"),
)
_BAD = (
    *(("limit", "-1"), ("limit", "x"), ("limit", ""), ("marker", "")),
    *(("marker", "x" * 40), ("visibility", "PUBLIC"), ("visibility", "")),
    *(("member_status", "x"), ("os_hidden", "1"), ("protected", "True")),
    *(("size_min", "1.5"), ("created_at", "gt:x"), ("updated_at", "x:2026")),
    *(("sort", "owner"), ("sort", "name:up"), ("sort_key", ""), ("sort", "")),
    *(("sort_dir", "ASC"), ("changes-since", "2026"), ("name", 'in:"a')),
    *(("name", 'in:a"b"'), ("status", "gt:a"), ("deleted", "true")),
)


def _url(pairs):
    return f"/v2/images?{urllib.parse.urlencode(pairs)}"


def _hour(rng, hours):
    return random_catalogs.EPOCH + datetime.timedelta(
        hours=rng.randrange(hours)
    )


def _order(rng, choices=ordering.KEYS):
    keys = rng.sample(choices, rng.choice((1, 1, 2, 3)))
    return [(key, rng.choice(("asc", "desc"))) for key in keys]


def _sorting(rng):
    order = _order(rng)
    keys = [("sort_key", key) for key, _ in order]
    ways = [("sort_dir", way) for _, way in order]
    terms = ",".join(rng.choice((key, f"{key}:{way}")) for key, way in order)
    return rng.choice(
        ([], [("sort", terms)], keys, ways[:1], keys + ways[:1], keys + ways)
    )


def _body(response):
    body = response.json()
    for image in body["images"]:
        image["tags"].sort()  # Glance's come from a set.
    return body


class RandomCatalogs:
    """The tests; each subclass has its own database and options."""

    TUNED = False

    @classmethod
    def cloud_options(cls):
        conf = {
            "DEFAULT": {
                "allow_anonymous_access": True,
                "metadata_encryption_key": random_catalogs.KEY,
                **cls.OPTIONS,
            },
            "catalog": {"features": "listing"},
            "keystone_authtoken": {"delay_auth_decision": True},
            # Glance leaves the order of equal stores to the database.
            **{
                s: {"weight": w}
                for w, s in enumerate(random_catalogs.STORES, 1)
            },
        }
        return {
            "engine": None,
            "prepare": False,
            "start": False,
            "database": cls.DATABASE,
            "conf": conf,
            "policy": DEFAULT_POLICY,
            "protections": PROTECTIONS,
        }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        if cls.TUNED:
            cls.cloud.manage("catalog", "db-tune")
        cls.cloud.node.start()
        cls.stock = cls.cloud.add_node(plugin=False)
        cls.biller = base.new_user("beta", ["member", "billing"])
        cls.projects = [
            services.user(name).project_id
            for name in ("alice", "bob", "carol", "admin")
        ]

    def use_policy(self, **rules):
        self.rules = rules
        for node in self.cloud.nodes:
            path = node.folder / "policy.yaml"
            # oslo.policy reloads a file whose time has gone up.
            later = max(path.stat().st_mtime, time.time()) + 1
            node.reconfigure(policy=DEFAULT_POLICY | rules)
            os.utime(path, (later, later))

    def fill(self, rng, count, hours):
        self.hours = hours
        self.images = [
            random_catalogs.make_image(rng, self.projects, hours)
            for _ in range(count)
        ]
        random_catalogs.replace(self.cloud.database, self.images)

    def walk(self, caller, path, most):
        """Return the first pages that `next` leads to."""
        pages = []
        while path and len(pages) < most:
            pages.append(caller.ok("GET", path))
            path = pages[-1].get("next")
        return pages

    def stock_filters(self, rng):
        """Return filters that mean the same to stock Glance."""
        pick = rng.choice
        ids = [image["id"] for image in rng.sample(self.images, 15)]
        names = ",".join(
            f'"{n}"'
            for n in random_catalogs.some(rng, random_catalogs.NAMES, 9)
        )
        zone = pick(("", "Z", "+02:00", "-0130"))
        moment = _hour(rng, self.hours).isoformat() + zone
        choices = {
            "id": pick((ids[0], ids[0].upper(), f"in:{','.join(ids)}", "in:")),
            "name": pick(
                (pick(random_catalogs.NAMES), "eq:12:30", f"in:{names}")
            ),
            "status": pick(("active", "in:queued,killed,", "eq:deactivated")),
            "disk_format": pick(("raw", "in:raw,,iso", "RAW")),
            "owner": pick(self.projects),
            "checksum": "aa" * 16,
            "os_hash_value": "cc" * 64,
            "protected": pick(("true", "false")),
            "min_ram": pick(("0", "512")),
            "size_min": pick(("0", "1", "-1")),
            "size_max": pick(("0", "512", str(2**50))),
            "tag": pick((*random_catalogs.TAGS, " a ")),
            "grade": pick(("secret", "open")),
            "os_glance_failed_import": pick(("", "fast")),
            pick(_TIMES): pick(("", "neq:", *(f"{o}:" for o in _RANGE)))
            + moment,
        }
        scopes = {
            "visibility": pick((*random_catalogs.VISIBILITIES, "all", "all")),
            "member_status": pick((*random_catalogs.MEMBER_STATUSES, "all")),
            "os_hidden": pick(("True", "false", "FALSE")),
        }
        return [
            *random_catalogs.some(rng, choices.items(), pick((1, 2))),
            *random_catalogs.some(rng, scopes.items(), 2),
        ]

    def compare(self, rng, who, policy_hides):
        """Send one random request to both; return the images in common."""
        ours, stock = self.cloud.api(who), self.stock.api(who)
        pairs = self.stock_filters(rng) + _sorting(rng)
        # Glance loses its place among missing values.
        gaps = any(
            key.startswith("sort")
            and any(n in text for n in ("name", "format", "size"))
            for key, text in pairs
        )
        if not gaps and rng.random() < 0.4:
            pairs.append(("marker", rng.choice(self.images)["id"]))
        size = rng.choice((0, 1, 2, 3, 5, 10, 10**6))
        path = _url([*pairs, ("limit", size)])
        about = f"{who} under {self.rules}: {path}"
        mine, theirs = ours.get(path), stock.get(path)
        self.assertEqual(theirs.status_code, mine.status_code, about)
        if not mine.ok:
            return 0
        no_project = not (ours.user and ours.user.project_id)
        # Its join repeats an image with two equal tags, and cuts the page.
        if not (policy_hides or no_project or "tag" in dict(pairs)):
            expected = _body(theirs)
            if len(dict(pairs)) < len(pairs):
                # Glance's links keep only the last of a repeated key.
                kept = [pair for pair in pairs if pair[0] != "marker"]
                expected["first"] = first = _url([*kept, ("limit", size)])
                if "next" in expected:
                    marker = expected["next"].rpartition("=")[2]
                    expected["next"] = f"{first}&marker={marker}"
            self.assertEqual(expected, _body(mine), about)
            if not gaps:
                return len(mine.json()["images"])
        # Glance's pages may be short or wrong, but its whole list is right.
        whole = _body(stock.get(_url([*pairs, ("limit", 1000)])))["images"]
        if no_project:
            whole = [one for one in whole if one["visibility"] != "shared"]
        for number, page in enumerate(self.walk(ours, path, most=4)):
            expected = whole[number * size :][:size]
            self.assertEqual(expected, page["images"], f"{about} #{number}")
            self.assertEqual(0 < size == len(expected), "next" in page, about)
        if "marker" not in dict(pairs):
            counted = ours.ok("GET", f"{path}&with_count=true")
            self.assertEqual(len(whole), counted["count"], about)
        return len(whole)

    def test_answers_equal_glances_under_the_default_policy(self):
        self.use_policy()
        callers = (
            *("admin", "alice", "bob", "alpha_reader", self.biller) * 3,
            *("alpha_admin", "alpha_guest", "unscoped", "system_admin"),
            *("domain_reader", None),
        )
        compared = 0
        for number in range(3):
            rng = random_catalogs.generator("default", self.DATABASE, number)
            self.fill(rng, 50, hours=12)
            for who in callers * 2:
                compared += self.compare(rng, who, policy_hides=False)
        self.assertGreater(compared, 100)

    @depths.extended
    def test_answers_equal_glances_under_operators_rules(self):
        callers = ("admin", "alice", "alpha_guest", self.biller)
        compared = 0
        for rule in RULES:
            rng = random_catalogs.generator("rules", self.DATABASE, rule)
            self.fill(rng, 40, hours=12)
            self.use_policy(get_image=rule, get_images="")
            for who in (*callers, *callers, None, "unscoped", "system_admin"):
                compared += self.compare(rng, who, policy_hides=True)
        self.assertGreater(compared, 100)

    def test_odd_requests_get_glances_statuses(self):
        self.use_policy()
        self.fill(random_catalogs.generator("odd"), 20, hours=12)
        for pairs in (
            *([pair] for pair in _BAD),
            [("sort", "name"), ("sort_dir", "asc")],
            [("sort_dir", "asc"), ("sort_dir", "asc")],
            [("sort_key", "id"), ("sort_dir", "asc"), ("sort_dir", "asc")],
            [("sort", " name : asc , name:desc")],
        ):
            mine = self.alice.get(_url(pairs))
            theirs = self.stock.api("alice").get(_url(pairs))
            self.assertEqual(theirs.status_code, mine.status_code, pairs)
            if mine.ok:
                self.assertEqual(_body(theirs), _body(mine), pairs)

    def test_service_token_opens_the_properties_of_its_roles(self):
        self.use_policy()
        self.fill(random_catalogs.generator("service"), 80, hours=12)
        headers = {"X-Service-Token": services.user("glance").token}
        mine, theirs = (
            _body(node.api("alice").get("/v2/images", headers=headers))
            for node in (self.cloud.node, self.stock)
        )
        self.assertEqual(theirs, mine)
        self.assertTrue(any("x_service" in one for one in mine["images"]))

    def test_users_of_one_project_do_not_share_what_they_may_read(self):
        self.use_policy()
        self.fill(random_catalogs.generator("colleagues"), 150, hours=12)

        def ids(who, query):
            page = self.cloud.api(who).ok("GET", f"/v2/images?{query}")
            return [image["id"] for image in page["images"]]

        plain = ids("bob", "")
        for query, unreadable in (
            ("x_billing=in:1,2", []),
            ("x_billing=exists:true", []),
            ("x_billing=exists:false", plain),
            ("x_billing=regex:.", []),
            ("sort=properties.x_billing", plain),
        ):
            self.assertNotEqual(unreadable, ids(self.biller, query), query)
            self.assertEqual(unreadable, ids("bob", query), query)

    def new_filter(self, rng):
        values = {
            **random_catalogs.COLUMNS,
            **random_catalogs.PROPERTIES,
            **{key: [_hour(rng, self.hours) for _ in "abc"] for key in _TIMES},
            "id": [image["id"] for image in rng.sample(self.images, 20)],
            "owner": self.projects,
            "visibility": random_catalogs.VISIBILITIES,
            "stores": (*random_catalogs.STORES, "gone"),
            **dict.fromkeys(
                ("tag", "tags", "tags-any", "not-tags", "not-tags-any"),
                random_catalogs.TAGS,
            ),
        }
        key = rng.choice([*values, *("name",) * 8, "tag", "stores"])
        known = [value for value in values[key] if value is not None] or ["x"]
        names = (*_EQUALITY, "like")
        if key in (*_NUMBERS, *_TIMES):
            names = (*_EQUALITY, *_RANGE)
        elif key in ("visibility", "protected", "os_hidden"):
            names = _EQUALITY
        elif key == "name":
            names = (*names, "like", "regex", "regex")
        elif key == "tag" or key in random_catalogs.PROPERTIES:
            names = (*names, "regex", "regex")
        name = None if "tags" in key else rng.choice((*names, "exists"))
        pool = {
            "like": _WILDCARDS,
            "regex": _REGEXES,
            "exists": ("true", "false"),
        }.get(name, known)
        count = rng.randint(1, 3) if name in ("in", "nin", None) else 1
        return key, name, rng.choices(pool, k=count)

    def check_model(self, rng, filter_counts, sizes):
        who, extra = rng.choice(
            (("admin", "x_admin"), ("alice", ""), (self.biller, "x_billing"))
        )
        caller = self.cloud.api(who)
        filters = [
            self.new_filter(rng) for _ in range(rng.choice(filter_counts))
        ]
        order = rng.choice(
            (_order(rng), _order(rng, _SORT_KEYS), [("created_at", "desc")])
        )
        if order[0][0] in _TIMES and rng.random() < 0.3:
            bound = _hour(rng, self.hours)
            filters.append((order[0][0], rng.choice(_RANGE), [bound]))
        status = rng.choice(("accepted", "pending", "all"))
        expected = listing_model.Model(
            self.DATABASE,
            caller.user.project_id,
            who == "admin",
            {*_OPEN, extra},
        ).ids(self.images, filters, order, status)
        size = rng.choice(sizes)
        path = _url(
            [
                *(listing_model.parameter(*one) for one in filters),
                ("sort", ",".join(map(":".join, order))),
                ("member_status", status),
                ("limit", size),
                ("with_count", "true"),
            ]
        )
        for number, page in enumerate(self.walk(caller, path, most=3)):
            self.assertEqual(
                (expected[number * size :][:size], len(expected)),
                ([image["id"] for image in page["images"]], page["count"]),
                f"{who}: {urllib.parse.unquote(path)} #{number}",
            )
        return bool(expected)

    def test_new_operators_agree_with_the_model(self):
        self.use_policy()
        rng = random_catalogs.generator("model", self.DATABASE)
        self.fill(rng, 200, hours=30)
        found = [
            self.check_model(rng, (1, 1, 2, 3), (3, 20)) for _ in range(200)
        ]
        self.assertGreater(sum(found), 60)

    @depths.extended
    def test_plans_for_large_catalogs_agree_with_the_model(self):
        self.use_policy()
        rng = random_catalogs.generator("large", self.DATABASE)
        self.fill(rng, 7000, hours=2000)
        found = [
            self.check_model(rng, (0, 0, 1, 3), (5, 40)) for _ in range(40)
        ]
        self.assertGreater(sum(found), 15)


class MariaDBTest(RandomCatalogs, base.CloudTestCase):
    DATABASE = "mariadb"
    OPTIONS = {"show_multiple_locations": True, "limit_param_default": 40}


@depths.extended
class SQLiteTest(RandomCatalogs, base.CloudTestCase):
    DATABASE = "sqlite"
    OPTIONS = {
        "show_image_direct_url": True,
        "property_protection_rule_format": "policies",
    }


class TunedMariaDBTest(MariaDBTest):
    TUNED = True


@depths.extended
class TunedSQLiteTest(SQLiteTest):
    TUNED = True
