"""The paste filter: routing, errors, policies and features."""

import glanceclient.exc
import openstack.exceptions

import glance_catalog
from glance_catalog.api import routes
from glance_catalog.tests.fixtures import base

_RULES = ("get_images", "get_image", "catalog_search", "catalog_index")


class WithoutEngineTest(base.CloudTestCase):
    CLOUD = {
        "engine": None,
        "policy": dict.fromkeys(_RULES, "role:member or role:admin"),
    }

    def test_search_and_index_answer_501(self):
        for path in ("/v2/search", "/v2/index"):
            answer = self.admin.post(path, json={"query": {"match_all": {}}})
            self.assertEqual(501, answer.status_code)
            self.assertIn("engine_url", answer.json()["error"]["message"])

    def test_info_lists_what_works(self):
        info = self.alice.ok("GET", "/v2/info/catalog")
        self.assertEqual(glance_catalog.__version__, info["version"])
        self.assertEqual(["listing", "import"], info["features"])
        self.assertIn("in", info["listing"]["operators"])

    def test_nothing_is_journalled(self):
        self.alice.create_image()
        self.assertEqual([], self.cloud.sql("SELECT * FROM catalog_journal"))

    def test_every_route_wants_a_token_and_checks_a_policy(self):
        image_id = self.alice.create_image()["id"]
        self.alice.stage(image_id, b"data")
        body = {"method": {"name": "glance-direct"}}
        for route in routes.ROUTES:
            path = route.path.format(image_id=image_id, store_id="fast")
            for method in route.methods:
                sent = {"json": body} if method == "POST" else {}
                stranger, reader = (
                    self.cloud.api(who).request(method, path, **sent)
                    for who in (None, "alpha_reader")
                )
                self.assertEqual(401, stranger.status_code, path)
                # Like Glance's own /v2/info/stores, this one is for everyone.
                if path != "/v2/info/catalog":
                    self.assertIn(reader.status_code, (403, 404), path)

    def test_paths_and_methods_match_as_in_glance(self):
        for method, target, status in (
            ("GET", "/v2//info///catalog", 200),
            ("GET", "/v2.9/info/catalog", 200),
            ("POST", "/v2/info/catalog?_method=get", 200),
            ("GET", "/v2/info/catalog?_method=%ff", 200),
            ("GET", "/v2/info/catalog/", 404),
            ("GET", "/v2/info/stores", 200),
            ("HEAD", "/v2/search", 501),
            ("DELETE", "/v2/images", 405),
        ):
            self.assertEqual(status, self.alice.raw(method, target)[0], target)

    def test_wrong_method_gets_405_with_allow(self):
        answer = self.alice.delete("/v2/search")
        self.assertEqual(405, answer.status_code)
        self.assertEqual("GET, POST", answer.headers["Allow"])
        self.assertIn("x-openstack-request-id", answer.headers)

    def test_errors_follow_accept_and_keep_text_as_text(self):
        path = "/v2/search?_method=<b>"
        for accept, content_type, expected in (
            ("application/json", "application/json", '"code":"catalog.method'),
            ("text/html", "text/html", "&lt;B&gt;"),
            ("text/plain", "text/plain", "405 Method Not Allowed\n\n'<B>'"),
            ("image/png", "text/plain", "405 Method Not Allowed"),
        ):
            answer = self.alice.get(path, headers={"Accept": accept})
            self.assertIn(content_type, answer.headers["Content-Type"])
            self.assertIn(expected, answer.text)

    def test_both_clients_can_read_an_error(self):
        http = self.alice.glanceclient().http_client
        error = self.assertRaises(
            glanceclient.exc.HTTPException, http.delete, "/v2/search"
        )
        self.assertIn("use GET, POST", str(error))
        error = self.assertRaises(
            openstack.exceptions.HttpException,
            openstack.exceptions.raise_from_response,
            self.alice.delete("/v2/search"),
        )
        self.assertIn("use GET, POST", str(error))


class FeaturesTest(base.CloudTestCase):
    CLOUD = {"prepare": False, "conf": {"catalog": {"features": "import"}}}

    def test_features_left_out_are_left_to_glance(self):
        self.alice.create_image(name="a")
        self.assertEqual(404, self.alice.get("/v2/search?q=a").status_code)
        self.assertEqual(
            400, self.alice.get("/v2/images?name=like:a").status_code
        )
        info = self.alice.ok("GET", "/v2/info/catalog")
        self.assertEqual(["import"], info["features"])
        self.assertEqual([], self.cloud.indexes())


class StreamingTest(base.CloudTestCase):
    def test_upload_reaches_the_store_before_it_has_all_been_sent(self):
        image_id = self.alice.create_image()["id"]
        stored = self.cloud.store_folder("fast") / image_id
        part = bytes(range(256)) * 8192

        def parts():
            yield part
            yield part
            self.wait_for(lambda: stored.exists() and stored.stat().st_size)
            yield part

        path = f"/v2/images/{image_id}/file"
        headers = {"Content-Type": "application/octet-stream"}
        self.alice.ok("PUT", path, data=parts(), headers=headers)
        self.assertEqual(part * 3, self.alice.get(path).content)

    def test_download_begins_before_the_store_has_been_read(self):
        size = 64 << 20
        image_id = self.alice.create_image(data=bytes(size))["id"]
        with self.alice.get(
            f"/v2/images/{image_id}/file", stream=True
        ) as answer:
            start = answer.raw.read(1)
            stored = self.cloud.store_folder("fast") / image_id
            with stored.open("r+b") as file:
                file.seek(size - 1)
                file.write(b"!")
            self.assertEqual(b"\0!", start + answer.raw.read()[-1:])
