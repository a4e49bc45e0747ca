"""Import into several stores, and its progress."""

import io
from typing import Any

from tempest import config
from tempest.lib import decorators
from tempest.lib import exceptions
from tempest.lib.common.utils import test_utils

from glance_catalog.tempest_plugin.tests import base

CONF = config.CONF
DATA = b"glance-catalog\n" * 4096


class ImportTest(base.CatalogTest):
    feature = "import"

    @classmethod
    def resource_setup(cls) -> None:
        super().resource_setup()
        methods = cls.images.info_import()["import-methods"]["value"]
        if "glance-direct" not in methods:
            raise cls.skipException("glance-direct is not enabled")
        try:
            stores = cls.images.info_stores()["stores"]
        except exceptions.NotFound:
            raise cls.skipException("The cloud has a single store") from None
        cls.stores = [s["id"] for s in stores if s.get("read-only") != "true"]

    def setUp(self) -> None:
        super().setUp()
        self.image_id = self.create_image("import")
        self.images.stage_image_file(self.image_id, io.BytesIO(DATA))
        self.path = f"/v2/images/{self.image_id}/import"

    def start(self, **keys: Any) -> None:
        body = {"method": {"name": "glance-direct"}, **keys}
        self.owner.send(self.path, body, status=202)

    def run_import(self, **keys: Any) -> Any:
        self.start(**keys)
        test_utils.call_until_true(
            lambda: self.owner.show(self.path)["state"] != "running",
            CONF.image.build_timeout,
            CONF.image.build_interval,
        )
        progress = self.owner.show(self.path)
        self.assertEqual("succeeded", progress["state"], progress)
        return progress

    def assert_refused(self, **keys: Any) -> None:
        self.assertRaises(exceptions.BadRequest, self.start, **keys)
        image = self.images.show_image(self.image_id)
        self.assertEqual("uploading", image["status"])

    @decorators.attr(type="smoke")
    @decorators.idempotent_id("c0852b31-b915-4e62-a897-36050294c377")
    def test_all_stores_get_the_data_and_report_it(self) -> None:
        progress = self.run_import(all_stores=True)
        self.assertEqual(
            dict.fromkeys(self.stores, ("succeeded", len(DATA))),
            {s["id"]: (s["state"], s["bytes"]) for s in progress["stores"]},
        )
        image = self.images.show_image(self.image_id)
        self.assertEqual("active", image["status"])
        self.assertCountEqual(self.stores, image["stores"].split(","))
        self.assertEqual(DATA, self.images.show_image_file(self.image_id).data)

    @decorators.idempotent_id("b6d894be-c744-4424-94e6-ebf2ea873338")
    def test_a_store_named_twice_counts_once(self) -> None:
        store = self.stores[-1]
        self.run_import(stores=[store, store])
        image = self.images.show_image(self.image_id)
        self.assertEqual(store, image["stores"])

    @decorators.attr(type="negative")
    @decorators.idempotent_id("926a885c-dec0-41a1-8250-ce5953e5e0e1")
    def test_a_bad_choice_of_stores_changes_nothing(self) -> None:
        self.assert_refused(stores=[self.mark])
        self.assert_refused(stores=self.stores[0])
        self.assert_refused(stores=self.stores, all_stores=True)

    @decorators.attr(type="negative")
    @decorators.idempotent_id("59226d48-6bd2-443e-aa54-de4d87a9b473")
    def test_progress_is_hidden_from_other_projects(self) -> None:
        self.run_import()
        self.assertRaises(exceptions.NotFound, self.stranger.show, self.path)
