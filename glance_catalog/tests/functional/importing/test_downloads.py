"""A vendor's file is imported as it is published, through a real Glance."""

import gzip
import inspect
import io
import json
import lzma
import os
import tarfile
import tempfile

import openstack
import psutil

from glance_catalog.importing import state
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import releases
from glance_catalog.tests.fixtures.clients import sessions
from glance_catalog.tests.fixtures.importing import download_case
from glance_catalog.tests.fixtures.importing import import_case
from glance_catalog.tests.fixtures.importing import mirrors

Answer = mirrors.Answer
DATA, MIB = import_case.DATA, import_case.MIB
DISK, XZ = download_case.DISK, download_case.XZ
web, direct = download_case.web, download_case.direct
digest = download_case.digest
CAP = 64 * MIB
PAGE = b"<!DOCTYPE html><html><title>Sign in</title></html>"
CANCELLED = "The import was cancelled."
PROPERTY = "catalog_source_checksum"


class DownloadTest(download_case.DownloadTestCase):
    CLOUD = {
        "conf": {
            "DEFAULT": {"image_size_cap": CAP},
            "catalog": {"import_answer_wait": 30},
        }
    }

    def test_wrong_digest_fails_and_names_both(self):
        url, wrong = self.mirror.publish(DATA), digest(b"other")
        progress = self.assert_fails(wrong, web(url, checksum=wrong))
        self.assertIn(digest(DATA), progress["reason"])
        self.assertEqual("failed", progress["source"]["state"])
        image_id = progress["image_id"]
        self.assertEqual(
            [],
            self.cloud.sql(
                "SELECT 1 FROM image_locations WHERE image_id = :id",
                id=image_id,
            ),
        )
        right = digest(DATA, "sha512").upper()
        self.assert_imports(DATA, web(url, checksum=right, x=[]), image_id)

    def test_property_gives_the_digest_unless_the_call_does(self):
        image_id = self.stage(**{PROPERTY: digest(b"other", "md5")})
        self.assert_fails(digest(DATA, "md5"), direct(), image_id)
        method = direct(checksum=digest(DATA, "sha1"))
        self.assert_imports(DATA, method, image_id)
        self.start(import_case.COPY, image_id, self.admin, stores=["cheap"])
        self.finish(image_id, "succeeded")

    def test_malformed_digest_is_refused(self):
        url = self.mirror.publish(DATA)
        image_id = self.alice.create_image(**{PROPERTY: "abc"})["id"]
        for method, named in [
            (web(url, checksum="sha256:abc"), "method.checksum"),
            (web(url), PROPERTY),
        ]:
            answer = self.post(image_id, method)
            self.assert_error(400, "catalog.import.invalid", answer)
            self.assertIn(named, answer.text)
        self.assertEqual(("queued", [], [], []), self.summary(image_id))
        self.assertEqual([], self.mirror.requests)

    def test_unpacks_on_request_only(self):
        url = self.mirror.publish(XZ)
        method = web(url, decompress=True, checksum=digest(XZ))
        self.assertEqual(
            {"state": "succeeded", "bytes": len(XZ), "total": len(XZ)},
            self.assert_imports(DISK, method)["source"],
        )
        self.assert_imports(XZ, web(url))
        plain = self.mirror.publish(DISK)
        self.assert_imports(DISK, web(plain, decompress=True))

    def test_staged_data_is_unpacked_and_outlives_a_failure(self):
        image_id = self.stage(XZ)
        method = direct(decompress=True, checksum=digest(DISK))
        self.assert_fails(digest(XZ), method, image_id)
        gate = self.gate("fast", image_id, "fail")
        self.assert_fails("fast", direct(decompress=True), image_id)
        gate.open()
        self.assertEqual(len(XZ), self.alice.image(image_id)["size"])
        method = direct(decompress=True, checksum=digest(XZ))
        self.assert_imports(DISK, method, image_id)

    def test_another_regions_image_is_checked_and_unpacked(self):
        region = self.cloud.region
        # Glance remembers the catalog of a token that it has seen.
        self.alice = self.new_caller()
        method = {
            "name": "glance-download",
            "glance_region": region,
            "glance_image_id": self.alice.create_image(XZ)["id"],
            "decompress": True,
        }
        self.assert_fails(digest(XZ), {**method, "checksum": digest(DISK)})
        self.assert_imports(DISK, {**method, "checksum": digest(XZ)})

    def test_unpacked_data_is_checked_and_compression_is_named(self):
        qcow2 = self.disk("qcow2")
        url = self.mirror.publish(gzip.compress(qcow2))
        image_id = self.alice.create_image(disk_format="qcow2")["id"]
        self.assert_fails("is compressed with gzip", web(url), image_id)
        unsafe = self.disk("qcow2", "-u", "-b", "base", "-F", "raw")
        method = web(
            self.mirror.publish(gzip.compress(unsafe)), decompress=True
        )
        self.assert_fails("safety checks", method, image_id)
        self.assert_imports(qcow2, web(url, decompress=True), image_id)

    def test_what_is_no_image_is_named(self):
        archive = io.BytesIO()
        with tarfile.open(fileobj=archive, mode="w:gz") as file:
            file.addfile(tarfile.TarInfo("disk.raw"))
        for body, cause, keys in [
            (b"", "an empty file", {}),
            (PAGE, "a web page", {"checksum": digest(DATA)}),
            (archive.getvalue(), "a tar archive", {"decompress": True}),
            (gzip.compress(b""), "an empty file", {"decompress": True}),
            (XZ[:-9], "xz data is cut short", {"decompress": True}),
            (
                XZ[:99] + DATA,
                digest(XZ[:99] + DATA),
                {"decompress": True, "checksum": digest(XZ)},
            ),
        ]:
            self.assert_fails(cause, web(self.mirror.publish(body), **keys))

    def test_bomb_is_refused_early_in_flat_memory(self):
        bomb = lzma.compress(bytes(16 * MIB), preset=0) * 1000
        # A reader that waited for the end would wait for ever.
        url = self.mirror.publish(Answer(bomb, hold_at=len(bomb) - 1))
        worker = psutil.Process(self.cloud.node.worker_pids()[0])
        self.assert_imports(DATA, web(self.mirror.publish(DATA)))

        def peak():
            with open(f"/proc/{worker.pid}/status") as status:
                return int(status.read().split("VmHWM:")[1].split()[0]) << 10

        before = peak()
        self.assert_fails("larger than this cloud", web(url, decompress=True))
        self.assertLess(peak() - before, CAP / 2)
        self.wait_for(self.mirror.hung_up.is_set)

    def test_declared_size_past_the_cap_is_not_downloaded(self):
        answer = Answer(headers={"Content-Length": CAP + 1}, hold_at=0)
        self.assert_fails("larger than", web(self.mirror.publish(answer)))

    def test_progress_and_a_sparse_file_while_it_downloads(self):
        held = len(DISK) - MIB + 1
        url = self.mirror.publish(Answer(DISK, hold_at=held))
        image_id = self.start(web(url))
        # Old releases of urllib3 hold back up to 16 KiB.
        self.wait_for(
            lambda: self.progress(image_id)["source"]["bytes"] > held - 16384
        )
        source = self.progress(image_id)["source"]
        self.assertEqual(
            ("reading", len(DISK)), (source["state"], source["total"])
        )
        (path,) = self.cloud.node.staging.glob(f"{image_id}*")
        self.wait_for(lambda: os.path.getsize(path) > 3 * MIB)
        self.assertLess(path.stat().st_blocks * 512, MIB)
        self.mirror.go_on.set()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["fast"], DISK)

    def test_busy_cut_and_choosy_mirror(self):
        self.mirror.for_python = Answer(status=403)
        busy = Answer(status=503, headers={"Retry-After": 1})
        url = self.mirror.publish(busy, Answer(XZ, cut_at=32768), XZ)
        method = web(url, decompress=True, checksum=digest(XZ))
        self.assert_imports(DISK, method)
        self.assertEqual([None, None, "bytes=32768-"], self.mirror.ranges(url))

    def test_file_that_changes_under_a_cut_is_read_anew(self):
        url = self.mirror.publish(Answer(DATA, cut_at=MIB), XZ)
        method = web(url, decompress=True, checksum=digest(XZ))
        source = self.assert_imports(DISK, method)["source"]
        self.assertEqual([len(XZ)] * 2, [source["bytes"], source["total"]])

    def test_each_cause_has_ended_the_import_before_the_answer(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        unknown = mirrors.certificate(f"{folder}/unknown.pem")
        untrusted = self.enterContext(mirrors.Mirror(certificate=unknown))
        self.mirror.answers["/loop"] = [mirrors.redirect("/loop")]
        for url, cause in {
            f"{self.mirror.url}/missing": "HTTP status 404",
            self.enterContext(mirrors.closed_port()): "refused the connection",
            untrusted.publish(DATA): "certificate is not trusted",
            f"{self.mirror.url}/a b": "has a space",
            f"{self.mirror.url}/loop": "redirects in a loop",
            self.mirror.publish(PAGE): "a web page",
        }.items():
            image_id = self.start(web(url))
            self.assertEqual("queued", self.alice.image(image_id)["status"])
            self.assertIn(cause, self.progress(image_id)["reason"])

    def test_filtered_redirect_is_not_followed(self):
        forbidden = self.enterContext(mirrors.Mirror("127.0.0.3"))
        url = self.mirror.publish(mirrors.redirect(forbidden.publish(DATA)))
        self.assert_fails("URI filter does not allow", web(url))
        self.assertEqual([], forbidden.requests)

    def test_sdk_does_not_take_a_404_for_success(self):
        sdk = openstack.connection.Connection(
            session=sessions.log_in("alice"), region_name=self.cloud.region
        )
        uri = f"{self.mirror.url}/missing"
        if "uri" in inspect.signature(sdk.image.create_image).parameters:
            # As on stock Glance, it waits in vain for a "queued" image.
            self.assertRaises(
                openstack.exceptions.ResourceTimeout,
                sdk.create_image,
                "missing",
                disk_format="raw",
                use_import=True,
                import_method="web-download",
                uri=uri,
                wait=True,
                timeout=1,
            )
        else:
            # The release of 2025.1 needs two calls.
            image = sdk.image.get_image(self.alice.create_image()["id"])
            sdk.image.import_image(image, method="web-download", uri=uri)
            self.assertEqual("queued", sdk.image.get_image(image.id).status)
        self.assertEqual([None], self.mirror.ranges("/missing"))

    def test_proxy_is_used_unless_no_proxy_names_the_host(self):
        for host, certificate, proxied in [
            ("127.0.0.2", None, 1),
            ("127.0.0.2", self.certificate, 1),
            ("127.0.0.1", self.certificate, 0),
        ]:
            self.proxy.requests.clear()
            mirror = self.enterContext(mirrors.Mirror(host, certificate))
            self.assert_imports(DATA, web(mirror.publish(DATA)))
            self.assertEqual(proxied, len(self.proxy.requests))

    def test_cancel_ends_a_download_and_keeps_the_image(self):
        url = self.mirror.publish(Answer(DATA, hold_at=MIB), DATA)
        image_id = self.alice.create_image(visibility="community")["id"]
        not_running = (409, "catalog.import.not_running")
        self.assert_error(*not_running, self.cancel(image_id))
        self.start(web(url), image_id)
        self.assertEqual(403, self.cancel(image_id, self.bob).status_code)
        self.assertEqual(404, self.cancel("unknown").status_code)
        self.assertEqual(202, self.cancel(image_id).status_code)
        self.assertEqual(CANCELLED, self.finish(image_id, "failed")["reason"])
        self.assert_undone(image_id, "queued", ["fast"])
        self.wait_for(self.mirror.hung_up.is_set)
        self.assert_error(*not_running, self.cancel(image_id))
        self.assert_imports(DATA, web(url), image_id)

    def test_import_of_an_older_node_is_not_said_to_be_cancelled(self):
        image_id = self.alice.create_image()["id"]
        job = state.Job("old", image_id, "web-download", True, [])
        job.stores.append(state.Store("fast"))
        document = job.dump()
        document["stores"][0]["notified"].clear()
        self.cloud.sql(
            "INSERT INTO catalog_imports"
            " (task_id, image_id, phase, holder, due_at, document)"
            " VALUES ('old', :id, 'running', 'node', 1e12, :document)",
            id=image_id,
            document=json.dumps(document),
        )
        self.assert_error(409, "catalog.conflict", self.cancel(image_id))

    def test_copy_is_cancelled_by_whoever_may_copy(self):
        image_id = self.alice.create_image(DATA)["id"]
        gate = self.gate("cheap", image_id)
        self.start(import_case.COPY, image_id, self.admin, stores=["cheap"])
        gate.wait()
        self.assertEqual(403, self.cancel(image_id).status_code)
        self.assertEqual(202, self.cancel(image_id, self.admin).status_code)
        self.wait_for(lambda: self.states(image_id)["cheap"], "failed")
        gate.open()
        self.finish(image_id, "failed")
        self.assert_active(image_id, ["fast"], failed=["cheap"])

    def test_cancel_undoes_stores_unless_the_image_is_in_use(self):
        image_id = self.stage()
        for strict, outcome in [(True, "failed"), (False, "succeeded")]:
            gate = self.gate("cheap", image_id)
            self.begin(image_id, ["fast", "cheap"], strict=strict)
            self.wait_for(lambda: self.states(image_id)["fast"], "succeeded")
            self.assertEqual(202, self.cancel(image_id).status_code)
            self.wait_for(lambda: self.states(image_id)["cheap"], "failed")
            gate.open()
            progress = self.finish(image_id, outcome)
            self.assertEqual(CANCELLED, progress["stores"][1]["reason"])
            if strict:
                self.assert_undone(image_id, "uploading", ["cheap"])
        self.assert_active(image_id, ["fast"], failed=["cheap"])


@depths.extended
class EventletDownloadTest(releases.Oldest, DownloadTest):
    pass


@depths.extended
class SettingsTest(download_case.DownloadTestCase):
    CLOUD = {
        "conf": {
            "DEFAULT": {"user_storage_quota": "40MB"},
            "catalog": {"import_decompress": True, "import_answer_wait": 0},
            "wsgi": {"task_pool_threads": 1},
        }
    }
    RUNNING_AT_ONCE = 1

    def test_default_unpacks_bare_disk_images_only(self):
        url = self.mirror.publish(XZ)
        self.assert_imports(DISK, web(url))
        self.assert_imports(XZ, web(url, decompress=False))
        for disk, container in [
            ("aki", "aki"),
            ("ari", "ari"),
            ("raw", "compressed"),
        ]:
            image = self.alice.create_image(
                disk_format=disk, container_format=container
            )
            self.assert_imports(XZ, web(url), image["id"])

    def test_quota_stops_the_output_as_it_grows(self):
        bomb = lzma.compress(bytes(16 * MIB), preset=0) * 100
        url = self.mirror.publish(Answer(bomb, hold_at=len(bomb) - 1))
        self.assert_fails("storage quota", web(url))

    def test_other_node_cancels_a_silent_and_a_queued_import(self):
        other = self.cloud.add_node().api("alice")
        url = self.mirror.publish(Answer(silent=True))
        silent, queued = self.start(web(url)), self.start(web(url))
        self.wait_for(lambda: len(self.mirror.requests), self.RUNNING_AT_ONCE)
        for image_id in (queued, silent):
            self.assertEqual(202, self.cancel(image_id, other).status_code)
            progress = self.finish(image_id, "failed")
            self.assertEqual(CANCELLED, progress["reason"])
            self.assert_undone(image_id, "queued", ["fast"])
        self.wait_for(self.mirror.hung_up.is_set)
        self.assertEqual(self.RUNNING_AT_ONCE, len(self.mirror.requests))


@depths.extended
class EventletSettingsTest(releases.Oldest, SettingsTest):
    # glance-api does not heed task_pool_threads, so no import is queued.
    RUNNING_AT_ONCE = 2
