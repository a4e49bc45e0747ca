"""The commands, through the real ``openstack`` program."""

import csv
import json
import signal
import sys

from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import proxies
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures import waiting
from glance_catalog.tests.fixtures.clients import terminals

HOSTILE = "evil\x1b]0;title\x07\x1b[2J\r\n\x9b31m\u202e"
SPELLED = r"evil\x1b]0;title\x07\x1b[2J\r\n\x9b31m\u202e"
DATA = b"disk" * 50_000
# Every command runs as on a laptop, where these cannot be imported.
_LAPTOP = """
import sys
for name in (
    "glance", "glance_store", "glanceclient", "elasticsearch", "sqlalchemy",
    "oslo_db", "oslo_messaging", "webob", "glance_catalog.conf",
):
    sys.modules[name] = None
"""


class CommandsTest(base.CloudTestCase):
    @classmethod
    def cloud_options(cls):
        cls.link = cls.enterClassContext(proxies.Proxy(services.url("s3")))
        far = clouds.s3_store(cls.link.url)
        loopback = {
            "allowed_hosts": f"[{process.HOST}]",
            "allowed_ports": "[]",
        }
        methods = "[glance-direct,web-download,glance-download]"
        return {
            "conf": {"DEFAULT": {"enabled_import_methods": methods}},
            "stores": {"broken": "file", "far": far},
            "import_conf": {"import_filtering_opts": loopback},
        }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        (cls.cloud.folder / "sitecustomize.py").write_text(_LAPTOP)
        cls.laptop = {"PYTHONPATH": str(cls.cloud.folder)}
        broken = cls.cloud.store_folder("broken")
        broken.rmdir()
        broken.touch()
        create = cls.alice.create_image
        cls.old = create(name="ubuntu-22.04", os_distro="ubuntu", min_ram=512)
        cls.new = create(name="Ubuntu_24.04", os_distro="ubuntu", tags=["lts"])
        create(name="Débian 12", os_distro="debian", min_ram=1024)
        create(name=HOSTILE, os_distro=HOSTILE, tags=[HOSTILE])
        for number in range(27):
            create(name=f"build {number:02}")
        cls.cloud.sql(
            "UPDATE images SET created_at = '2020-01-01' WHERE id = :id",
            id=cls.old["id"],
        )
        cls.alice.update_image(cls.old["id"], tags=["retagged"])
        cls.alice.ok("POST", "/v2/search", json={"fresh": True})

    def image(self, *arguments, who="alice", status=0):
        done = self.cloud.openstack(
            who, "image", *arguments, env=self.laptop, check=False
        )
        self.assertEqual(status, done.returncode, done.stdout + done.stderr)
        self.assertNotIn("Traceback", done.stderr)
        return done

    def rows(self, *arguments, **options):
        done = self.image(*arguments, "-f", "json", **options)
        return json.loads(done.stdout)

    def staged(self, **fields):
        image_id = self.bob.create_image(**fields)["id"]
        self.bob.stage(image_id, DATA)
        return image_id

    def terminal(self, *arguments):
        program = wsgi_servers.program(sys.executable, "openstack")
        env = {**self.cloud.variables("bob"), **self.laptop}
        return terminals.Terminal([program, "image", *arguments], env)

    def test_search_filters_sorts_and_adds_columns(self):
        rows = self.rows(
            "search",
            "ubuntu OR debian",
            *("--filter", "os_distro=in:ubuntu,debian"),
            *("--filter", "tag=neq:lts"),
            *("--sort", "min_ram:desc"),
            *("--field", "os_distro"),
        )
        self.assertEqual(
            [("Débian 12", "debian"), ("ubuntu-22.04", "ubuntu")],
            [(row["Name"], row["os_distro"]) for row in rows],
        )

    @depths.extended
    def test_search_says_when_there_is_more_and_can_show_all(self):
        names = ("-f", "value", "-c", "Name")
        some = self.image("search", "build", *names)
        self.assertEqual(25, len(some.stdout.splitlines()))
        self.assertIn("Showing 25 of 27", some.stderr)
        every = self.image("search", "build", "--all", "--sort=name", *names)
        self.assertEqual(
            [f"build {number:02}" for number in range(27)],
            every.stdout.splitlines(),
        )

    def test_search_without_hits_offers_a_correction(self):
        done = self.image("search", "ubunut", "-f", "json")
        self.assertEqual([], json.loads(done.stdout))
        self.assertIn("Did you mean ubuntu", done.stderr)
        self.assertIn(f"{self.new['id']}  Ubuntu_24.04", done.stderr)

    def test_loose_search_folds_builds_and_lists_them(self):
        bob = self.new_caller()
        names = ["Rocky Linux 9", "rocky-linux-9-20240101"]
        for name in names:
            bob.create_image(name=name)
        bob.ok("POST", "/v2/search", json={"fresh": True})
        options = ("--loose", "--latest", "--long")
        [row] = self.rows("search", "rockylinux9", *options, who=bob.user)
        self.assertEqual((names[0], 2), (row["Name"], row["Builds"]))
        key = row["Builds Key"]
        rows = self.rows("search", "--builds-of", key, who=bob.user)
        self.assertEqual(names, [row["Name"] for row in rows])

    def test_facets_count_values_under_a_query(self):
        fields = ("--field", "os_distro", "--field", "min_ram")
        # Text and numbers cannot be sorted together; no row may be lost.
        rows = self.rows(
            "facet", "list", "ubuntu", *fields, "--sort-column=Value"
        )
        self.assertCountEqual(
            [
                ("os_distro", "ubuntu", 2),
                ("min_ram", 0, 1),
                ("min_ram", 512, 1),
            ],
            [(row["Field"], row["Value"], row["Count"]) for row in rows],
        )

    def test_sort_column_puts_missing_numbers_last(self):
        owner = self.new_caller()
        for name, data in (("ten", b"x" * 10), ("none", None), ("two", b"xx")):
            owner.create_image(name=name, data=data)
        columns = ("-f", "value", "-c", "Name", "-c", "Size")
        done = self.image(
            "find", *columns, "--sort-column=Size", who=owner.user
        )
        self.assertEqual("two 2\nten 10\nnone \n", done.stdout)

    def test_suggest_completes_values(self):
        rows = self.rows("suggest", "deb", "--field", "os_distro")
        self.assertEqual(["debian"], [row["Text"] for row in rows])

    @depths.extended
    def test_names_cannot_control_the_terminal(self):
        table = self.image("search", "evil", "--long").stdout
        self.assertEqual(2, table.count(SPELLED))
        self.assertTrue(table.replace("\n", "").isprintable(), repr(table))
        lines = self.image("find", "name=like:evil*", "-f", "csv").stdout
        (row,) = csv.DictReader(lines.splitlines(), escapechar="\\")
        self.assertEqual(SPELLED, row["Name"])

    def test_json_keeps_names_exact(self):
        done = self.image("find", "name=like:evil*", "-f", "json")
        self.assertTrue(done.stdout.replace("\n", "").isprintable())
        self.assertEqual(HOSTILE, json.loads(done.stdout)[0]["Name"])

    @depths.extended
    def test_newest_prints_one_id_or_fails(self):
        newest = ("--newest", "-f", "value", "-c", "ID")
        done = self.image("find", "name=like:ubuntu*", *newest)
        self.assertEqual(self.new["id"] + "\n", done.stdout)
        done = self.image("find", "name=like:fedora*", *newest, status=1)
        self.assertEqual("", done.stdout)
        self.assertIn("No image matches name=like:fedora*", done.stderr)

    def test_a_bad_filter_is_named(self):
        done = self.image("find", "min_ram=gt:lots", status=1)
        self.assertRegex(done.stderr, r"min_ram.*\(HTTP 400\)")

    def test_a_refused_import_does_not_look_successful(self):
        arguments = ("store", "import", self.staged(), "--store", "nowhere")
        done = self.image(*arguments, who="bob", status=1)
        self.assertRegex(done.stderr, r"nowhere.*\(HTTP 400\)")

    @depths.extended
    def test_a_failed_import_gives_reasons_and_can_be_retried(self):
        name = 'nightly, "22:10"'
        image_id = self.staged(name=name)
        arguments = ("store", "import", name, "--wait", "--store=fast")
        done = self.image(*arguments, "--store=broken", who="bob", status=1)
        progress = self.bob.ok("GET", f"/v2/images/{image_id}/import")
        reason = progress["stores"][1]["reason"]
        self.assertIn(reason, done.stderr.splitlines()[-1])
        self.assertIn("broken", done.stderr.splitlines()[-1])
        shown = self.rows("store", "progress", image_id, who="bob")
        self.assertEqual(
            ("failed", reason), (shown[1]["State"], shown[1]["Reason"])
        )
        lenient = ("--store=broken,cheap", "--allow-failure", "-f", "json")
        done = self.image(*arguments, *lenient, who="bob")
        self.assertEqual(
            {"fast": "succeeded", "broken": "failed", "cheap": "succeeded"},
            {row["Store"]: row["State"] for row in json.loads(done.stdout)},
        )
        self.assertIn("Warning: store broken failed", done.stderr)
        self.assertNotIn("\x1b", done.stderr)
        self.assertEqual("active", self.bob.image(image_id)["status"])

    @depths.extended
    def test_bars_are_live_and_outlast_an_interrupt(self):
        image_id = self.staged()
        self.link.hang()
        self.addCleanup(self.link.start)
        with self.terminal(
            "store", "import", image_id, "--store=fast,far", "--wait"
        ) as screen:
            screen.expect(r"fast  succeeded 100%\|█+\| +200kB/200kB")
            screen.expect(r"far   writing")
            screen.program.send_signal(signal.SIGINT)
            screen.expect(f"store progress --wait {image_id}")
            self.assertNotEqual(0, screen.program.wait(waiting.SECONDS))
        with self.terminal("store", "progress", image_id, "--wait") as screen:
            screen.expect(r"far   writing")
            self.link.start()
            screen.expect(r"far   succeeded 100%")
            screen.expect(r"\| far +\| succeeded \| 200000 \|")
            self.assertEqual(0, screen.program.wait(waiting.SECONDS))

    def test_web_download_sends_its_uri(self):
        image_id = self.bob.create_image()["id"]
        uri = f"{self.cloud.url}/versions"
        method = ("--method", "web-download", "--uri", uri)
        self.image("store", "import", image_id, *method, "--wait", who="bob")
        stored = self.bob.get(f"/v2/images/{image_id}/file")
        self.assertEqual(self.bob.ok("GET", "/versions"), stored.json())

    def test_glance_download_sends_the_image_region_and_interface(self):
        source = self.bob.create_image(data=DATA)["id"]
        image_id = self.bob.create_image()["id"]
        self.image(
            *("store", "import", image_id, "--store=fast,cheap", "--wait"),
            *("--method=glance-download", f"--remote-image={source}"),
            f"--remote-region={self.cloud.region}",
            "--remote-service-interface=internal",
            who="bob",
        )
        stored = self.bob.get(f"/v2/images/{image_id}/file")
        self.assertEqual(DATA, stored.content)

    def test_an_ambiguous_name_imports_nothing(self):
        twins = [self.staged(name="twin"), self.staged(name="twin")]
        done = self.image("store", "import", "twin", who="bob", status=1)
        self.assertIn("2 images are named 'twin'", done.stderr)
        for image_id in twins:
            self.assertEqual("uploading", self.bob.image(image_id)["status"])

    def test_an_option_of_another_method_is_refused(self):
        arguments = ("store", "import", "x", "--remote-region", "RegionTwo")
        done = self.image(*arguments, status=1)
        self.assertIn("needs --method glance-download", done.stderr)
