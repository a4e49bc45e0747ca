"""Install the package outside the checkout, in each way that people do."""

import email
import pathlib
import shutil
import sys
import tempfile
import zipfile

import testtools

from glance_catalog.demo import process
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import doc_pages
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures import waiting

_GLANCE_TABLES = (
    "SELECT table_name, column_name, column_type "
    "FROM information_schema.columns WHERE table_schema = DATABASE() "
    "AND table_name NOT LIKE 'catalog\\_%' ORDER BY 1, 2"
)


@depths.extended
class InstallationTest(testtools.TestCase):
    """One new environment, into which each test puts the package anew."""

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        scratch = cls.enterClassContext(tempfile.TemporaryDirectory())
        cls.scratch = pathlib.Path(scratch)
        cls.archive = cls._copy_source("archive")
        cls.venv = cls.scratch / "venv"
        cls.python = str(cls.venv / "bin" / "python")
        cls._run(sys.executable, "-m", "venv", cls.venv)
        # The wheel is built from a source distribution of the archive.
        cls._run(sys.executable, "-m", "build", "-o", "dist", cls.archive)
        (cls.wheel,) = cls.scratch.glob("dist/*.whl")
        cls._install(f"{cls.wheel}[demo]")

    @classmethod
    def _copy_source(cls, name):
        return shutil.copytree(
            doc_pages.ROOT, cls.scratch / name, ignore=doc_pages.NOT_SOURCE
        )

    @classmethod
    def _run(cls, *command, env=None):
        path = f"{cls.scratch}/venv/bin:{process.environment()['PATH']}"
        variables = {"PATH": path, "PYTHONPATH": "", **(env or {})}
        return nodes.run(command, variables, cwd=cls.scratch, timeout=900)

    @classmethod
    def _install(cls, *requirements):
        functions = doc_pages.ROOT / "tools" / "environment.sh"
        script = '. "$0" && install_packages "$@"'
        cls._run("bash", "-c", script, functions, cls.venv, *requirements)

    def setUp(self):
        super().setUp()
        self._uninstall()

    def _uninstall(self):
        self._run(
            self.python, "-m", "pip", "uninstall", "-y", "glance-catalog"
        )
        self.assertFalse((self.venv / "bin" / "glance-catalog-demo").exists())

    def _check_demo(self, engine):
        folder = self.scratch / engine
        engine_url = services.url(engine)
        tour = self._run(
            self.venv / "bin" / "glance-catalog-demo",
            "--once",
            f"--engine-url={engine_url}",
            f"--folder={folder}",
            f"--port={process.free_port()}",
        ).stdout
        self.assertRegex(tour, r"image search[\s\S]*web-frontend-43")

        conf = folder / "glance" / "glance-api.conf"
        prefix = conf.read_text().partition("index_prefix = ")[2].split()[0]
        session = self.enterContext(process.http_session())

        def indexes():
            return list(session.get(f"{engine_url}/{prefix}*/_alias").json())

        self.assertEqual([], indexes())
        built = self._run(
            self.venv / "bin" / "glance-manage",
            f"--config-file={conf}",
            *("catalog", "index"),
        ).stdout
        for index in indexes():
            session.delete(f"{engine_url}/{index}")
        self.assertIn("image: 33 indexed", built)

    def test_wheel_runs_the_demo_and_glance_manage(self):
        self._install(f"{self.wheel}[demo]")
        self._check_demo("elasticsearch8")

    def test_shallow_clone_installs_and_git_url_runs_the_demo(self):
        origin = self._copy_source("origin")
        git = (
            "git",
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@localhost",
        )
        self._run(*git, "init", origin)
        self._run(*git, "-C", origin, "commit", "--allow-empty", "-m", "Begin")
        self._run(*git, "-C", origin, "add", ".")
        self._run(*git, "-C", origin, "commit", "-m", "Add the source")
        # By path: given its URL, pip asks for a partial clone, and git
        # then starts fetches from a shallow repository without end.
        self._run(*git, "clone", "--depth=1", f"file://{origin}", "shallow")
        self._install(self.scratch / "shallow")
        self._run(self.venv / "bin" / "glance-catalog-demo", "--help")
        self._uninstall()

        self._install(f"git+file://{origin}")
        self._check_demo("opensearch2")

    def test_wheel_has_the_openapi_description(self):
        with zipfile.ZipFile(self.wheel) as wheel:
            self.assertIn("glance_catalog/openapi.yaml", wheel.namelist())

    def test_only_extras_require_glance(self):
        with zipfile.ZipFile(self.wheel) as wheel:
            (name,) = [n for n in wheel.namelist() if n.endswith("/METADATA")]
            metadata = email.message_from_bytes(wheel.read(name))
        glance = [
            requirement
            for requirement in metadata.get_all("Requires-Dist")
            if requirement.startswith(("glance<", "glance>"))
        ]
        self.assertNotEqual([], glance)
        self.assertEqual([], [one for one in glance if "extra ==" not in one])

    def _follow(self, heading, cloud):
        doc_pages.follow_install(heading, cloud, self.archive, self._run)

    def test_install_page_adds_the_plugin_and_removes_it_unharmed(self):
        self._install("PyMySQL")
        cloud = self.enterContext(
            clouds.Cloud(
                plugin=False,
                python=self.python,
                notifications=True,
                start=False,
            )
        )
        # The engine is shared with other tests, which the page cannot know.
        cloud.node.reconfigure(
            {"catalog": {"index_prefix": cloud.index_prefix}}
        )
        cloud.node.start()
        alice = cloud.api("alice")
        old = alice.create_image(b"old bytes", name="old", os_distro="debian")
        files = (cloud.node.conf_file, cloud.node.paste_file)
        texts = [path.read_text().strip() for path in files]
        tables = cloud.sql(_GLANCE_TABLES)

        def found():
            hits = alice.ok("POST", "/v2/search", json={})["hits"]["hits"]
            return sorted(hit["_source"]["name"] for hit in hits)

        def listed():
            path = "/v2/images?os_distro=in:debian,rocky"
            return alice.ok("GET", path)["images"]

        self.assertEqual([], listed())

        self._follow("Add the plugin", cloud)
        self.assertEqual(["old"], found())
        self.assertEqual([old], listed())
        new = alice.create_image(b"new bytes", name="new")
        waiting.wait_for(found, ["new", "old"])
        # The driver that was there before still gets its notifications.
        self.assertEqual(2, len(cloud.node.notifications("image.create")))

        self._follow("Remove the plugin", cloud)
        cloud.node.stop()
        cloud.node.start()
        self.assertFalse((self.venv / "bin" / "glance-catalog-demo").exists())
        self.assertEqual(texts, [path.read_text().strip() for path in files])
        self.assertEqual(tables, cloud.sql(_GLANCE_TABLES))
        self.assertEqual(404, alice.post("/v2/search", json={}).status_code)
        self.assertEqual([], listed())
        for image, data in ((old, b"old bytes"), (new, b"new bytes")):
            self.assertEqual(image, alice.image(image["id"]))
            self.assertEqual(data, alice.get(image["file"]).content)
        alice.ok("DELETE", old["self"])
        cloud.manage("db", "check")
