"""The base of the import's tests: stores, gates, and a check after each."""

import hashlib
import http.server
import os
import pathlib
import random
import re
import subprocess
import tempfile
import threading

import boto3
from glance.common import crypt

from glance_catalog.demo import ini
from glance_catalog.tests.functional import base
from glance_catalog.tests.functional import clouds
from glance_catalog.tests.functional import services
from glance_catalog.tests.functional.importing import certificates
from glance_catalog.tests.functional.importing import links

MIB = 1 << 20
DATA = random.Random(1).randbytes(2 * MIB + 17)
# Enough for S3 to take it in parts.
LARGE = DATA * 6
FILES = ["fast", "cheap", "reliable"]
DIRECT = {"name": "glance-direct"}
COPY = {"name": "copy-image"}
IMPORTING_TO = "os_glance_importing_to_stores"
FAILED_IN = "os_glance_failed_import"
LOCK = "os_glance_import_task"
_CLIENT_NAMES = {
    "name": "method",
    "uri": "uri",
    "glance_region": "remote_region",
    "glance_image_id": "remote_image_id",
}


class Gate:
    """See gates."""

    def __init__(self, path, order):
        self._path = path
        self._reached = pathlib.Path(f"{path}.reached")
        self._reached.unlink(missing_ok=True)
        self.set(order)

    def set(self, order):
        draft = pathlib.Path(f"{self._path}.draft")
        draft.write_text(order)
        draft.replace(self._path)

    def open(self):
        self._path.unlink(missing_ok=True)

    def reached(self):
        return self._reached.exists()

    def wait(self):
        base.CloudTestCase.wait_for(self.reached)


class _Source(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        data = self.server.data
        self.server.requests += 1
        self.send_response(404 if data is None else 200)
        self.send_header("Content-Length", str(len(data or b"")))
        self.end_headers()
        if data:
            self.wfile.write(data[:MIB])
            self.server.flowing.wait()
            if not self.server.truncated:
                self.wfile.write(data[MIB:])

    def log_message(self, *args):
        pass


class ImportTestCase(base.CloudTestCase):
    """Has the stores FILES, "s3" (behind `link`) and "web" (read-only)."""

    @classmethod
    def cloud_options(cls):
        folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        cls.gates = pathlib.Path(folder)
        cls.link = cls.enterClassContext(links.Link(services.url("s3")))
        kind, s3 = clouds.s3_store(cls.link.url)
        s3.update(
            s3_store_large_object_size=8, s3_store_large_object_chunk_size=5
        )
        cls.bucket = s3["s3_store_bucket"]
        cls.s3 = boto3.client(
            "s3",
            "eu-west-1",
            endpoint_url=services.url("s3"),
            aws_access_key_id="tests",
            aws_secret_access_key="tests",
        )
        cls.s3.create_bucket(
            Bucket=cls.bucket,
            CreateBucketConfiguration={"LocationConstraint": "eu-west-1"},
        )
        cls.addClassCleanup(cls._empty_bucket)
        options = dict(cls.CLOUD)
        methods = "[glance-direct,web-download,glance-download,copy-image]"
        conf = {
            "DEFAULT": {"enabled_import_methods": methods},
            "keystone_authtoken": {"include_service_catalog": True},
            "key_manager": {
                "backend": f"{__package__}.certificates.KeyManager"
            },
        }
        filtering = {"allowed_hosts": f"[{links.HOST}]", "allowed_ports": "[]"}
        return {
            "engine": None,
            "notifications": True,
            "application": f"{__package__}.faulty_glance:application",
            "env": {"GATES": folder},
            "conf": ini.merge(conf, options.pop("conf", {})),
            "import_conf": {
                "import_filtering_opts": filtering,
                **options.pop("import_conf", {}),
            },
            "stores": {
                "s3": (kind, s3),
                "web": "http",
                **options.pop("stores", {}),
            },
            **options,
        }

    @classmethod
    def _empty_bucket(cls):
        for key in cls.objects():
            cls.s3.delete_object(Bucket=cls.bucket, Key=key)

    def setUp(self):
        super().setUp()
        self.addCleanup(self.assert_nothing_is_stray)
        self.addCleanup(self.link.release)

    @classmethod
    def objects(cls):
        listed = cls.s3.list_objects_v2(Bucket=cls.bucket)
        return [found["Key"] for found in listed.get("Contents", ())]

    def uploads(self):
        listed = self.s3.list_multipart_uploads(Bucket=self.bucket)
        return [found["Key"] for found in listed.get("Uploads", ())]

    def stored(self):
        """Return the last two parts of the name of all that is stored."""
        files = {
            os.path.join(os.path.basename(folder), name)
            for folder, _, names in os.walk(self.cloud.site.stores_folder)
            for name in names
            # A Swift segment belongs to its manifest, if there is one.
            if not (re.search(r"-\d{5}$", name) and name[:-6] in names)
        }
        return sorted(
            list(files)
            + [f"{self.bucket}/{key}" for key in self.objects()]
            + [f"unfinished upload of {key}" for key in self.uploads()]
        )

    def named(self):
        key = self.CLOUD.get("conf", {}).get("DEFAULT", {})
        key = key.get("metadata_encryption_key")
        rows = self.cloud.sql(
            "SELECT value FROM image_locations WHERE status != 'deleted'"
        )
        urls = [crypt.urlsafe_decrypt(key, u) if key else u for (u,) in rows]
        urls = [url.removesuffix("/snap") for url in urls]
        return sorted("/".join(url.split("/")[-2:]) for url in urls)

    def staged(self):
        folders = [node.staging for node in self.cloud.nodes]
        return sorted(name for at in folders for name in os.listdir(at))

    def _strays(self):
        rows = self.cloud.sql("SELECT id FROM images WHERE status='uploading'")
        return {
            "stores": set(self.stored()) ^ set(self.named()),
            "staging": set(self.staged()) ^ {row[0] for row in rows},
        }

    def assert_nothing_is_stray(self):
        self.wait_for(self._strays, {"stores": set(), "staging": set()})

    def gate(self, point, image_id, order="hold"):
        gate = Gate(self.gates / f"{point}.{image_id}", order)
        self.addCleanup(gate.open)
        return gate

    def serve(self, data):
        """Return a web server, whose `method` downloads the data."""
        server = http.server.ThreadingHTTPServer((links.HOST, 0), _Source)
        server.data, server.requests, server.truncated = data, 0, False
        server.flowing = threading.Event()
        server.flowing.set()
        server.handle_error = lambda *args: None
        server.url = f"http://{links.HOST}:{server.server_port}/disk"
        server.method = {"name": "web-download", "uri": server.url}
        threading.Thread(
            target=server.serve_forever, args=[0.05], daemon=True
        ).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        self.addCleanup(server.flowing.set)
        return server

    def disk(self, disk_format, *options, size="8M"):
        """Return an empty disk as qemu-img makes it."""
        path = self.gates / "disk"
        command = ["qemu-img", "create", "-q", "-f", disk_format, *options]
        subprocess.run([*command, path, size], check=True)
        return path.read_bytes()

    def stage(self, data=DATA, **fields):
        image_id = self.alice.create_image(**fields)["id"]
        self.alice.stage(image_id, data)
        return image_id

    def stage_with_held_check(self, signed):
        """Stage DATA; return its id, and a gate on the signature's check."""
        signature = certificates.sign(signed, self.gates)
        certificate = signature["img_signature_certificate_uuid"]
        return self.stage(**signature), self.gate("certificate", certificate)

    def post(self, image_id, method=DIRECT, by=None, headers=None, **body):
        return (by or self.alice).post(
            f"/v2/images/{image_id}/import",
            json={"method": method, **body},
            headers=headers,
        )

    def begin(self, image_id, stores, method=DIRECT, strict=True, by=None):
        """Start an import with python-glanceclient, which raises a refusal."""
        named = {_CLIENT_NAMES[key]: value for key, value in method.items()}
        (by or self.alice).glanceclient().images.image_import(
            image_id, stores=stores, allow_failure=not strict, **named
        )

    def progress(self, image_id, by=None):
        return (by or self.admin).ok("GET", f"/v2/images/{image_id}/import")

    def states(self, image_id):
        stores = self.progress(image_id)["stores"]
        return {store["id"]: store["state"] for store in stores}

    def finish(self, image_id, expected, by=None):
        self.wait_for(lambda: self.progress(image_id, by)["finished_at"])
        progress = self.progress(image_id, by)
        self.assertEqual(expected, progress["state"], progress)
        return progress

    def run_import(self, image_id, stores, expected="succeeded", **how):
        self.begin(image_id, stores, **how)
        return self.finish(image_id, expected)

    def summary(self, image_id):
        """Return status, stores, stores to come and stores that failed."""
        image = self.admin.image(image_id)
        lists = [image.get(n, "") for n in ("stores", IMPORTING_TO, FAILED_IN)]
        return image["status"], *(
            sorted(filter(None, listed.split(","))) for listed in lists
        )

    def events(self, image_id, *event_types):
        return [
            sent
            for node in self.cloud.nodes
            for sent in node.notifications()
            if sent["event_type"] in event_types
            and sent["payload"]["id"] == image_id
        ]

    def task(self, image_id):
        task_id = self.progress(image_id)["task_id"]
        return self.admin.ok("GET", f"/v2/tasks/{task_id}")

    def assert_error(self, status, code, answer):
        self.assertEqual(status, answer.status_code, answer.text)
        self.assertEqual(code, answer.json()["error"]["code"])

    def assert_active(self, image_id, stores, data=DATA, failed=()):
        self.assertEqual(
            ("active", sorted(stores), [], sorted(failed)),
            self.summary(image_id),
        )
        image = self.admin.image(image_id)
        self.assertNotIn(LOCK, image)
        self.assertEqual(
            (
                len(data),
                hashlib.md5(data).hexdigest(),
                hashlib.sha512(data).hexdigest(),
            ),
            (image["size"], image["checksum"], image["os_hash_value"]),
        )
        for store in stores:
            held = self.held(store, image_id)
            self.assertTrue(held == data, f"{store} holds other data")

    def held(self, store, image_id):
        if store == "s3":
            found = self.s3.get_object(Bucket=self.bucket, Key=image_id)
            return found["Body"].read()
        folder = self.cloud.store_folder(store)
        paths = [folder / image_id]
        if store == "volumes":
            ((url,),) = self.cloud.sql(
                "SELECT value FROM image_locations WHERE image_id = :id"
                " AND value LIKE 'cinder:%' AND NOT deleted",
                id=image_id,
            )
            paths = [folder / url[-36:]]
        elif store in ("east", "west", "tenants"):
            paths = sorted(folder.glob(f"*/{image_id}-*"))
        return b"".join(path.read_bytes() for path in paths)

    def assert_undone(self, image_id, status, failed):
        self.assertEqual(
            (status, [], [], sorted(failed)), self.summary(image_id)
        )
        image = self.admin.image(image_id)
        self.assertNotIn(LOCK, image)
        self.assertEqual(
            [None] * 2, [image["checksum"], image["os_hash_value"]]
        )
        self.assertEqual("failure", self.task(image_id)["status"])
        self.assertEqual([], [at for at in self.stored() if image_id in at])
