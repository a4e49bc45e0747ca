"""The base of the tests: clients, and images that are cleaned up."""

from typing import Any
import uuid

from tempest import config
from tempest import test
from tempest.lib.common.utils import test_utils

from glance_catalog.tempest_plugin import service

CONF = config.CONF


class CatalogTest(test.BaseTestCase):
    """Each class marks its images, since the cloud holds others too."""

    credentials = ["primary", "alt"]
    feature: str

    @classmethod
    def skip_checks(cls) -> None:
        super().skip_checks()
        if not CONF.service_available.glance_catalog:
            raise cls.skipException("glance-catalog is not available")
        if cls.feature not in CONF.image_catalog.features:
            raise cls.skipException(f"{cls.feature} is not enabled")

    @classmethod
    def setup_credentials(cls) -> None:
        cls.set_network_resources()
        super().setup_credentials()

    @classmethod
    def setup_clients(cls) -> None:
        super().setup_clients()
        settings = config.service_client_config("image")
        if cls.feature == "search":
            settings["service"] = CONF.image_catalog.search_catalog_type
        cls.images = cls.os_primary.image_client_v2
        cls.owner, cls.stranger = (
            service.CatalogClient(manager.auth_provider, **settings)
            for manager in (cls.os_primary, cls.os_alt)
        )

    @classmethod
    def resource_setup(cls) -> None:
        super().resource_setup()
        cls.mark = uuid.uuid4().hex

    @classmethod
    def create_image(cls, name: str, **fields: Any) -> str:
        fields = {"tempest_mark": cls.mark, "disk_format": "raw", **fields}
        image = cls.images.create_image(
            name=name, container_format="bare", **fields
        )
        cls.addClassResourceCleanup(
            test_utils.call_and_ignore_notfound_exc,
            cls.images.delete_image,
            image["id"],
        )
        return image["id"]
