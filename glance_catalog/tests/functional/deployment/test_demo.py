"""The demo as a new user meets it, and the examples that it must run."""

import contextlib
import os
import pathlib
import signal
import socket
import stat
import sys
import tempfile

import psutil
import testtools
import yaml

from glance_catalog.demo import identity
from glance_catalog.demo import process
from glance_catalog.demo import samples
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.fixtures import callers
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import doc_pages
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import waiting

DEMO = wsgi_servers.program(sys.executable, "glance-catalog-demo")


def _alive(processes):
    alive = []
    for one in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if one.is_running() and one.status() != psutil.STATUS_ZOMBIE:
                alive.append(one)
    return alive


class _DemoTestCase(testtools.TestCase):
    """One demo, with its own engine, whose port is taken."""

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        scratch = cls.enterClassContext(tempfile.TemporaryDirectory())
        cls.scratch = pathlib.Path(scratch)
        cls.folder = cls.scratch / "demo"
        taken = cls.enterClassContext(socket.create_server((process.HOST, 0)))
        cls.taken_port = taken.getsockname()[1]
        cls.demo = process.Process("The demo", cls.scratch / "output")
        cls.addClassCleanup(cls.demo.stop)
        cls.demo.spawn(
            [DEMO, f"--folder={cls.folder}", f"--port={cls.taken_port}"]
            + ["--no-dashboard"]
        )
        cls.demo.wait_until(lambda: "Ctrl-C" in cls.demo.read_log())
        cls.servers = psutil.Process(cls.demo.pid).children(recursive=True)


@depths.extended
class RunningDemoTest(_DemoTestCase):
    def _bash(self, script, env=None):
        return nodes.run(
            ["bash", "-c", f'. "$0"\n{script}', self.folder / "openrc"],
            env,
            cwd=self.scratch,
            timeout=900,
        ).stdout

    def _stop(self, command):
        """Return what the tour printed for a command."""
        after = self.demo.read_log().partition(f"$ openstack {command}")[2]
        return after.partition("\n\n")[0]

    def test_tour_lists_by_property(self):
        table = self._stop("image find")
        self.assertIn("Debian 12 Bookworm ARM", table)
        self.assertIn("Rocky Linux 9 ARM", table)
        self.assertEqual(4, table.count(" ARM "))
        self.assertNotIn("Ubuntu", table)

    def test_tour_imports_into_two_stores(self):
        whole = [
            path.parent.name
            for path in self.folder.glob("stores/*/*")
            if path.stat().st_size == 16 << 20
        ]
        self.assertLessEqual({"fast", "reliable"}, set(whole))
        self.assertIn(str(16 << 20), self._stop("image store import"))

    def test_tour_finds_the_imported_image(self):
        found = self._stop("image search")
        self.assertRegex(found, r"web-frontend-43 .*active")
        self.assertNotIn("payroll", found)

    def test_port_in_use_is_reported_and_avoided(self):
        log = self.demo.read_log()
        self.assertIn(f"Port {self.taken_port} is in use", log)
        self.assertNotIn(f":{self.taken_port}", self._bash("echo $GLANCE_URL"))

    def test_everything_listens_on_loopback(self):
        addresses = [
            connection.laddr.ip.removeprefix("::ffff:")
            for server in _alive(self.servers)
            for connection in server.net_connections("tcp")
            if connection.status == psutil.CONN_LISTEN
        ]
        self.assertGreaterEqual(len(addresses), 4)
        self.assertEqual({"127.0.0.1"}, set(addresses))

    def test_dashboard_is_left_out(self):
        self.assertEqual("", self._bash("echo -n $DASHBOARD_URL"))
        self.assertFalse((self.folder / "horizon").exists())

    def test_passwords_are_generated_and_private(self):
        clouds = yaml.safe_load((self.folder / "clouds.yaml").read_text())
        passwords = {c["auth"]["password"] for c in clouds["clouds"].values()}
        self.assertEqual(3, len(passwords))
        for password in passwords:
            self.assertNotIn(password, self.demo.read_log())
        for name in (".", "openrc", "admin-openrc", "clouds.yaml"):
            mode = stat.S_IMODE((self.folder / name).stat().st_mode)
            self.assertEqual(0, mode & 0o077, name)

    def test_openrc_replaces_the_login_of_another_cloud(self):
        names = self._bash(
            "openstack image list -f value -c Name",
            {"OS_CLOUD": "elsewhere", "OS_PROJECT_ID": "elsewhere"},
        )
        self.assertIn("postgres-17", names)
        self.assertNotIn("payroll", names)

    def test_admin_openrc_logs_the_admin_in(self):
        names = self._bash(
            '. "$ADMIN_OPENRC"; openstack image list -f value -c Name'
        )
        self.assertIn("payroll", names)
        self.assertIn("postgres-17", names)

    def test_clouds_yaml_logs_the_other_project_in(self):
        openstack = wsgi_servers.program(sys.executable, "openstack")
        names = nodes.run(
            [openstack, "--os-cloud=alt_demo", "image", "list"],
            {"OS_CLIENT_CONFIG_FILE": str(self.folder / "clouds.yaml")},
        ).stdout
        self.assertIn("payroll", names)
        self.assertIn("ci-runner", names)
        self.assertNotIn("postgres-17", names)

    def test_requests_that_meet_imports_do_not_find_sqlite_locked(self):
        url, token = self._bash("echo $GLANCE_URL $ADMIN_TOKEN").split()
        admin = callers.Caller(url, identity.User("admin", "", "", token))
        start = {"method": {"name": "glance-direct"}, "all_stores": True}
        images = []
        for _ in range(15):
            images.append(admin.create_image())
            admin.stage(images[-1]["id"], b"x" * 100_000)
            admin.ok("POST", f"{images[-1]['self']}/import", json=start)
        waiting.wait_for(
            lambda: {admin.image(one["id"])["status"] for one in images},
            {"active"},
        )

    def _run_examples(self, page):
        commands = doc_pages.console_commands(
            (doc_pages.ROOT / page).read_text()
        )
        self.assertNotEqual([], commands, f"{page} has no examples")
        url, token = self._bash("echo $GLANCE_URL $TOKEN").split()
        member = identity.User("demo", "", "", token)
        image_id = samples.stage(url, member, page, 1 << 20)
        home = tempfile.mkdtemp(dir=self.scratch)
        self._bash(
            f"IMAGE_ID={image_id}; cd\n{doc_pages.script(commands)}",
            {"HOME": home},
        )

    def test_examples_of_readme(self):
        self._run_examples("README.md")

    def test_examples_of_api(self):
        self._run_examples("docs/api.md")

    def test_examples_of_clients(self):
        self._run_examples("docs/clients.md")

    def test_examples_of_import(self):
        self._run_examples("docs/import.md")

    def test_examples_of_indexing(self):
        self._run_examples("docs/indexing.md")

    def test_examples_of_listing(self):
        self._run_examples("docs/listing.md")

    def test_examples_of_loose_search(self):
        self._run_examples("docs/loose-search.md")

    def test_examples_of_search(self):
        self._run_examples("docs/search.md")

    def test_examples_of_stores(self):
        self._run_examples("docs/stores.md")


@depths.extended
class InterruptedDemoTest(_DemoTestCase):
    def test_ctrl_c_leaves_no_process_or_engine_files(self):
        (engine_folder,) = {
            pathlib.Path(server.cwd()).parent
            for server in self.servers
            if server.name() == "java"
        }
        self.assertIn("glance-catalog-engine-", engine_folder.name)
        os.killpg(self.demo.pid, signal.SIGINT)
        waiting.wait_for(lambda: not self.demo.running)
        self.assertIn("exited with status 0", str(self.demo.failure()))
        waiting.wait_for(lambda: _alive(self.servers), [])
        self.assertFalse(engine_folder.exists())


class FailingDemoTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        scratch = self.enterContext(tempfile.TemporaryDirectory())
        self.scratch = pathlib.Path(scratch)

    def _refusal(self, *arguments, **env):
        command = [DEMO, "--no-dashboard", *arguments]
        done = nodes.run(command, env, check=False)
        self.assertNotEqual(0, done.returncode)
        self.assertNotIn("Traceback", done.stderr)
        return done.stderr

    def test_absent_engine_is_named_without_its_password(self):
        address = f"127.0.0.1:{process.free_port()}"
        said = self._refusal(f"--engine-url=http://me:hush@{address}")
        self.assertIn(f"No engine answers at http://{address}", said)
        self.assertNotIn("hush", said)

    def test_failed_download_says_where_the_file_belongs(self):
        said = self._refusal(
            XDG_CACHE_HOME=str(self.scratch),
            GLANCE_CATALOG_MAVEN_URL=f"http://127.0.0.1:{process.free_port()}",
        )
        self.assertIn(f"Put that file in {self.scratch}/glance-catalog", said)

    def test_folder_with_files_is_left_alone(self):
        (self.scratch / "thesis").write_text("mine")
        self.assertIn("not empty", self._refusal(f"--folder={self.scratch}"))
        self.assertEqual(["thesis"], os.listdir(self.scratch))

    def test_bad_arguments_say_what_is_accepted(self):
        self.assertIn("1 to 65535", self._refusal("--port=70000"))
        self.assertIn("such as http://", self._refusal("--engine-url=:9200"))
        self.assertIn(
            "without $", self._refusal(f"--folder={self.scratch}/$a")
        )
