"""Listings as users and their clients ask for them."""

import datetime
import http.server
import json
import sys
import threading
import urllib.parse
import uuid

import sqlalchemy as sa

from glance_catalog import client
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures.listing import random_catalogs

MAX_PAGE = 300
_FUZZ_KEYS = (
    *("id", "name", "status", "owner", "size", "min_ram", "size_min", "tag"),
    *("tags", "not-tags", "tags-any", "stores", "created_at", "visibility"),
    *("protected", "os_hidden", "limit", "marker", "sort", "with_count", ""),
    *("foo", "foo_min", "name_max", "properties", "locations", "deleted_at"),
    *("metadata", "\0", "😀", "%s", "x" * 300),
)
_FUZZ_OPERATORS = (
    *("", "eq:", "neq:", "in:", "nin:", "gt:", "like:", "regex:", "exists:"),
    "properties.",
)
_FUZZ_PIECES = (
    *("a", ",", '"', "\\", "'", "%", "%s", ":x", "*", "?", "[", "(", "{9}"),
    *(
        "\0",
        "\n",
        " ",
        "é",
        "ß",
        "İ",
        "😀",
        "\ufeff",
        "\uffff",
        "-1",
        "9" * 30,
    ),
    *(
        "true",
        "public",
        "0001-01-01T00:00+23:59",
        "9999-12-31T23:59:59.9999999",
    ),
)


class Requests:
    """Tests for each database."""

    @classmethod
    def cloud_options(cls):
        return {
            "engine": None,
            "prepare": False,
            "database": cls.DATABASE,
            "conf": {
                "DEFAULT": {"api_limit_max": MAX_PAGE},
                "catalog": {"features": "listing"},
            },
        }

    def setUp(self):
        super().setUp()
        self.user = self.new_caller()

    def insert(self, names, **columns):
        """Add the user's images quickly, a day apart; return their ids."""
        rows = [
            {
                "id": str(uuid.uuid4()),
                "name": name,
                "status": "queued",
                "visibility": "private",
                "owner": self.user.user.project_id,
                "min_disk": 0,
                "min_ram": 0,
                "deleted": False,
                "created_at": random_catalogs.EPOCH
                + datetime.timedelta(days=day),
                "updated_at": random_catalogs.EPOCH,
                **columns,
            }
            for day, name in enumerate(names)
        ]
        with self.cloud.database.engine.begin() as conn:
            images = sa.Table("images", sa.MetaData(), autoload_with=conn)
            conn.execute(images.insert(), rows)
        return [row["id"] for row in rows]

    def page(self, query):
        return self.user.ok("GET", f"/v2/images?{query}")

    def names(self, query):
        """Return the names on all pages, in order."""
        found, path = [], f"/v2/images?{query}"
        while path:
            page = self.user.ok("GET", path)
            found += [image["name"] for image in page["images"]]
            path = page.get("next")
        return found

    def refusal(self, query):
        response = self.user.get(f"/v2/images?{query}")
        self.assertEqual(400, response.status_code, response.text[:200])
        return response.json()["error"]

    def test_like_ignores_case_and_next_repeats_nothing(self):
        self.insert(["ubuntu-22.04-lts", "Ubuntu-Minimal-22.04", "debian"])
        self.assertEqual(
            ["Ubuntu-Minimal-22.04", "ubuntu-22.04-lts"],
            self.names("name=like:*ubuntu*&limit=1"),
        )

    def test_three_old_matches_of_5000_are_on_the_first_page(self):
        old = self.insert(["Ubuntu"] * 3 + ["debian"] * 4997)[:3]
        for pattern in ("like:*ubuntu*", "regex:[Uu]", "regex:Ubuntu"):
            page = self.page(f"name={pattern}")
            self.assertEqual(old[::-1], [one["id"] for one in page["images"]])
            self.assertNotIn("next", page)

    def test_newest_build_is_found_although_an_old_one_was_retagged(self):
        builds = [f"base_24.04_2026{month:02}_amd64" for month in (1, 2, 3)]
        ids = self.insert([*builds, "base_24x04_amd64", "base_24.04_arm64"])
        self.user.ok("PUT", f"/v2/images/{ids[0]}/tags/golden")
        page = self.page(
            r"name=regex:^base_24\.04.*_amd64$&sort=created_at:desc&limit=1"
        )
        self.assertEqual([ids[2]], [image["id"] for image in page["images"]])

    def test_name_with_a_colon_is_found_in_every_spelling(self):
        name = "Debian 12 2026-04-17T22:10"
        self.insert([name, "Debian 12"])
        for value in (name, f"eq:{name}", f'in:"{name}"', f'"{name}"'):
            query = urllib.parse.urlencode({"name": value})
            self.assertEqual([name], self.names(query))

    def test_next_keeps_every_tag(self):
        for name, tags in (("1", "ab"), ("2", "b"), ("3", "ab")):
            self.user.create_image(name=name, tags=list(tags))
        self.assertEqual(["1", "3"], sorted(self.names("tag=a&tag=b&limit=1")))
        self.assertEqual(
            "/v2/images?tag=a&tag=b", self.page("tag=a&tag=b")["first"]
        )

    def test_in_on_a_property_combines_with_another(self):
        for name in (
            "ubuntu 24.04",
            "debian 24.04",
            "debian 12",
            "rhel 24.04",
        ):
            distro, version = name.split()
            self.user.create_image(
                name=name, os_distro=distro, os_version=version
            )
        self.assertEqual(
            ["debian 24.04", "ubuntu 24.04"],
            self.names(
                "os_distro=in:ubuntu,debian&os_version=24.04&sort=name:asc"
            ),
        )

    def test_several_visibilities_show_each_image_once(self):
        for kind in ("public", "community", "private"):
            image = self.admin.create_image(name=kind, visibility=kind)
            self.addCleanup(self.admin.delete, image["self"])
        self.assertEqual(
            ["community", "public"],
            self.names("visibility=in:public,community&sort=name:asc"),
        )

    def test_member_that_was_added_twice_misses_no_image(self):
        ids = self.insert("abc", owner="other", visibility="shared")
        for image_id in [*ids, ids[2]]:
            self.cloud.sql(
                "INSERT INTO image_members (image_id, member, status,"
                " can_share, created_at, deleted)"
                " VALUES (:id, :member, 'accepted', false, :now, false)",
                id=image_id,
                member=self.user.user.project_id,
                now="2026-01-01 00:00:00",
            )
        self.assertEqual(["c", "b", "a"], self.names("limit=2"))

    def test_count_is_of_all_matches_on_every_page(self):
        self.insert(["x"] * 60)
        page = self.page("with_count=true")
        self.assertEqual((25, 60), (len(page["images"]), page["count"]))
        self.assertEqual(60, self.user.ok("GET", page["next"])["count"])
        self.assertEqual(60, self.page("with_count=True&limit=0")["count"])
        self.assertNotIn("count", self.page("with_count=false"))

    def test_repeated_time_is_a_range(self):
        self.insert("abcd")
        for start in ("2026-01-02", "2026-01-02T01:00:00+01:00"):
            self.assertEqual(
                ["c", "b"],
                self.names(f"created_at=gte:{start}&created_at=lt:2026-01-04"),
            )

    def test_220_ids_come_at_once_without_contacting_a_store(self):
        ids = self.insert(["x"] * 220, status="active")
        url, requests = self.serve(lambda body: b"")
        for image_id in ids[:5]:
            self.cloud.sql(
                "INSERT INTO image_locations (image_id, value, meta_data,"
                " created_at, deleted) VALUES (:id, :url, '{}', :now, false)",
                id=image_id,
                url=f"{url}/{image_id}",
                now="2026-01-01 00:00:00",
            )
        page = self.page(f"id=in:{','.join(ids)}&limit=1000")
        self.assertEqual(ids[::-1], [image["id"] for image in page["images"]])
        self.assertEqual([], requests)

    def serve(self, answer):
        """Start a web server; return its URL and the bodies that it gets."""
        requests = []

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                length = int(self.headers.get("Content-Length", 0))
                requests.append(self.rfile.read(length).decode())
                if (body := answer(requests[-1])) is not None:
                    self.send_response(200)
                    self.end_headers()
                    self.wfile.write(body)

            do_GET = do_HEAD = do_POST

            def log_message(self, *arguments):
                pass

        server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}", requests

    def test_maximum_page_size_holds(self):
        ids = self.insert(["x"] * (MAX_PAGE + 1))
        page = self.page(f"id=in:{','.join(ids)}&limit={'9' * 30}")
        self.assertEqual(MAX_PAGE, len(page["images"]))
        rest = self.user.ok("GET", page["next"])["images"]
        self.assertEqual(ids[:1], [image["id"] for image in rest])

    def test_requests_at_the_limits_are_answered(self):
        self.user.create_image(name="0", tags=["0"], p0="0")
        items = ",".join(map(str, range(1000)))
        for query in (
            f"name=in:{items}&tag=in:{items}&p0=in:{items}&not-tags={items}",
            "&".join([f"not-tags={items}"] * 4),
            "&".join(f"p{number}=neq:x" for number in range(200)),
            "&".join(["tag=0"] * 200),
            f"tags={','.join('0' * 1000)}",
            f"name=like:{'*' * 1000}",
        ):
            self.assertEqual(["0"], self.names(query), query[:30])

    def test_patterns_that_would_backtrack_are_answered(self):
        self.insert(["a" * 255] * 20)
        self.assertEqual([], self.names("name=regex:^(a%2B)%2B[b-c]"))
        self.assertEqual([], self.names(f"name=like:{'*a' * 100}*b"))
        self.assertEqual([], self.names(f"name=like:{'*?a' * 60}*b?"))

    def test_bad_filter_is_named_with_its_cause(self):
        self.assertEqual(
            {
                "code": "catalog.filter.invalid",
                "title": "Bad Request",
                "message": "Invalid value 'gt:big' for 'size': expected a "
                "whole number, not 'big'.",
            },
            self.refusal("size=gt:big"),
        )
        too_many = self.refusal(f"id=in:{'a,' * 1001}")
        self.assertEqual("catalog.filter.limit", too_many["code"])
        too_long = self.refusal(f"name={'a' * 2**19}")
        self.assertEqual("catalog.filter.limit", too_long["code"])
        self.assertIn("'marker'", self.refusal("marker=none")["message"])

    def test_text_that_is_not_utf8_is_refused(self):
        for query in ("name=%FF", "name=%ED%A0%80", "%C3=x"):
            status, _, _ = self.user.raw("GET", f"/v2/images?{query}")
            self.assertEqual(400, status, query)

    def test_no_filter_gives_a_server_error(self):
        self.user.create_image(data=b"x", name="a", tags=["a"], foo="a")
        rng = random_catalogs.generator("fuzz")
        statuses = set()
        for _ in range(400):
            pieces = rng.choices(_FUZZ_PIECES, k=rng.choice((1, 1, 2, 5)))
            value = rng.choice(_FUZZ_OPERATORS) + "".join(pieces)
            query = urllib.parse.urlencode({rng.choice(_FUZZ_KEYS): value})
            status = self.user.raw("GET", f"/v2/images?{query}")[0]
            self.assertIn(status, (200, 400), query)
            statuses.add(status)
        self.assertEqual({200, 400}, statuses)

    def test_listed_image_is_what_glance_shows_however_odd_or_large(self):
        odd = {'k"\\\n\0é': 'v"\\\t\0\x1f\u2028é', "json": '{"a": [1]}'}
        # More than MariaDB will put in one GROUP_CONCAT.
        large = {f"p{number}": "é" * 30_000 for number in range(20)}
        for properties in (odd, large):
            image = self.user.create_image(
                data=b"x", name='"\\' * 120, tags=['"\\'], **properties
            )
            self.assertEqual([image], self.page(f"id={image['id']}")["images"])

    def test_exists_tells_an_empty_value_from_none(self):
        for name, value in (("empty", ""), ("odd", "exists:x")):
            self.user.create_image(name=name, kind=value, tags=[name])
        self.user.create_image(name="true", kind="exists:true")
        self.user.create_image(name="bare")
        for query, expected in {
            "kind=exists:true": ["empty", "odd", "true"],
            "kind=exists:false": ["bare"],
            "tag=exists:false": ["bare", "true"],
            "size=exists:true": [],
            "kind=exists:x": ["odd"],
            "kind=eq:exists:true": ["true"],
        }.items():
            self.assertEqual(expected, sorted(self.names(query)), query)

    def test_regex_on_a_property_and_on_a_tag(self):
        for name, tags in (("9.4", ["x", "v1"]), ("19", ["v2"]), ("9", ["v"])):
            self.user.create_image(name=name, os_version=name, tags=tags)
        self.assertEqual(
            ["9.4"], self.names(r"os_version=regex:^9&tag=regex:^v\d$")
        )

    def test_paging_by_long_property_values_shows_each_image_once(self):
        for name in "bca":
            self.user.create_image(name=name, **{"a:b": "é" * 254 + name})
            self.user.create_image(name="long", **{"a:b": "é" * 2000 + name})
            self.user.create_image(name="none")
        ordered = ["a", "b", "c", *["long"] * 3]
        for way, expected in (("asc", ordered), ("desc", ordered[::-1])):
            self.assertEqual(
                [*expected, *["none"] * 3],
                self.names(f"sort=properties.a:b:{way}&limit=1"),
            )

    def test_marker_never_gives_away_a_property_of_a_hidden_image(self):
        # Glance takes an image without an owner as anyone's marker.
        (hidden,) = self.insert(["x"], owner=None)
        self.assertEqual(
            404, self.user.get(f"/v2/images/{hidden}").status_code
        )
        for sort, status in (("name", 200), ("properties.a", 403)):
            response = self.user.get(f"/v2/images?sort={sort}&marker={hidden}")
            self.assertEqual(status, response.status_code)

    def test_deleted_marker_has_no_place_among_properties(self):
        image = self.user.create_image(name="x", a="1")
        self.user.ok("DELETE", image["self"])
        for sort, status in (("name", 200), ("properties.a", 400)):
            path = f"/v2/images?sort={sort}&marker={image['id']}"
            self.assertEqual(status, self.admin.get(path).status_code)

    def test_range_suffix_on_a_property_is_part_of_its_name(self):
        self.user.create_image(name="x", foo_min="3")
        self.assertEqual(["x"], self.names("foo_min=3"))
        self.assertEqual([], self.names("foo_min=2"))

    def test_owner_in_another_case_is_another_owner(self):
        self.insert(["x"], owner=self.user.user.project_id.upper())
        self.assertEqual(0, self.page("with_count=true")["count"])


@depths.extended
class SQLiteTest(Requests, base.CloudTestCase):
    DATABASE = "sqlite"


class MariaDBTest(Requests, base.CloudTestCase):
    DATABASE = "mariadb"

    def test_command_line_clients_pass_the_operators_on(self):
        for name in ("ubuntu", "debian", "rhel"):
            self.user.create_image(name=f"{name}-1", os_distro=name)
        shown = nodes.run(
            [
                wsgi_servers.program(sys.executable, "glance"),
                *("image-list", "--page-size", "1"),
                *("--property-filter", "os_distro=in:ubuntu,debian"),
            ],
            self.cloud.variables(self.user.user),
        ).stdout
        rows = [line.split("|") for line in shown.splitlines()[3:-1]]
        self.assertEqual(
            ["debian-1", "ubuntu-1"], [r[2].strip() for r in rows]
        )
        listed = self.cloud.openstack(
            self.user.user,
            *("image", "list", "--name", "regex:^(rh|deb)"),
            *("-f", "value", "-c", "Name"),
        )
        self.assertEqual(["debian-1", "rhel-1"], listed.stdout.split())

    def test_find_newest_takes_a_sort_key_or_a_filter(self):
        for name, properties in (
            ("built last", {"built": "2026-02", "kind": "a"}),
            ("built first", {"built": "2026-01", "kind": "b"}),
            ("undated", {"kind": "c"}),
        ):
            self.user.create_image(name=name, **properties)

        def find(*arguments):
            return self.cloud.openstack(
                self.user.user,
                *("image", "find", *arguments, "-f", "value", "-c", "Name"),
                check=False,
            )

        by_date = ("--newest", "properties.built")
        self.assertEqual("built last\n", find(*by_date).stdout)
        done = find("--newest", "kind=neq:a", "built=exists:true")
        self.assertEqual("built first\n", done.stdout)
        done = find(*by_date, "kind=c")
        self.assertEqual((1, ""), (done.returncode, done.stdout))
        self.assertIn("No image with properties.built matches", done.stderr)

    def test_library_refuses_exists_where_it_would_be_a_value(self):
        self.user.create_image(name="x", built="1")
        catalog = client.Client(self.user.glanceclient())
        newest = catalog.newest(
            {"built": "exists:true"}, key="properties.built"
        )
        self.assertEqual("x", newest["name"])
        self.assertIsNone(catalog.newest(key="properties.other"))
        catalog.info()["listing"]["operators"].remove("exists")
        self.assertRaises(
            client.NotOffered, catalog.find, {"built": "exists:true"}
        )

    def test_remote_policy_check_decides_each_image_or_refuses_all(self):
        def answer(body):
            target = json.loads(urllib.parse.parse_qs(body)["target"][0])
            return target["name"] and str("ok" in target["name"]).encode()

        url, _ = self.serve(answer)
        self.insert(["ok1", "no", "no", "ok2", "no", "no"])
        node = self.cloud.add_node(policy={"get_image": f"{url}/check"})
        self.addCleanup(node.kill)
        caller = node.api(self.user.user)
        page = caller.ok("GET", "/v2/images?limit=2&with_count=true")
        self.assertEqual(["ok2", "ok1"], [i["name"] for i in page["images"]])
        self.assertEqual(2, page["count"])
        # The server hangs up on an image without a name.
        self.insert([None])
        self.assertEqual(503, caller.get("/v2/images").status_code)

    @depths.extended
    def test_rule_never_reads_a_property_that_glances_image_shadows(self):
        names = ("base", "context", "delete", "image", "repo", "plain")
        for name in names:
            self.user.create_image(name=name, **{name: "x"})
        in_sql = " or ".join(f"'x':%({name})s" for name in names)
        by_image = " or ".join(f"'x!':%({name})s!" for name in names)
        anyone = "[.*]\ncreate = @\nread = @\nupdate = @\ndelete = @\n"
        for rule, protections, expected in (
            (in_sql, None, ["image", "plain"]),
            (by_image, anyone, ["plain", "repo"]),
        ):
            for plugin in (False, True):
                node = self.cloud.add_node(
                    plugin=plugin,
                    policy={"get_image": rule},
                    protections=protections,
                )
                page = node.api(self.user.user).ok("GET", "/v2/images")
                node.kill()
                shown = sorted(image["name"] for image in page["images"])
                self.assertEqual(expected, shown, f"{rule}, {plugin=}")

    def test_scan_that_runs_too_long_is_refused(self):
        for _ in range(5):
            self.user.create_image(name="x", long="a" * 65_000)
        node = self.cloud.add_node(
            conf={"catalog": {"listing_scan_seconds": 0}}
        )
        self.addCleanup(node.kill)
        caller = node.api(self.user.user)
        for query in (
            *("name=regex:x", "long=regex:a"),
            f"long=like:*{'a' * 500}b*",
        ):
            error = caller.get(f"/v2/images?{query}").json()["error"]
            self.assertEqual("catalog.filter.too_costly", error["code"])
        self.assertEqual(5, len(caller.ok("GET", "/v2/images")["images"]))
        # The sort waits for the table, and so takes too long on any machine.
        with self.cloud.database.engine.connect() as connection:
            connection.exec_driver_sql("LOCK TABLES image_properties WRITE")
            try:
                answer = caller.get("/v2/images?sort=properties.long")
            finally:
                connection.exec_driver_sql("UNLOCK TABLES")
        error = answer.json()["error"]
        self.assertEqual("catalog.filter.too_costly", error["code"])
        self.assertIn("the sort by 'long'", error["message"])
