"""Notifications and requests are traced to the resources that they change."""

import testtools

from glance_catalog.api import writes
from glance_catalog.indexing import changes


class ChangesTest(testtools.TestCase):
    def test_notification_names_its_image(self):
        for event, payload, expected in (
            ("image.update", {"id": "a"}, {"image": {"a"}}),
            ("image.member.create", {"image_id": "b"}, {"image": {"b"}}),
            ("image.send", {"image_id": "a"}, {}),
            ("image.upload", "a failure, as text", {}),
            ("task.run", {"id": "a"}, {}),
        ):
            self.assertEqual(expected, changes.named_by(event, payload), event)

    def test_only_writes_to_mirrored_resources_are_watched(self):
        for method, path, watched in (
            ("PATCH", "/v2/images/a", True),
            ("DELETE", "/v2/stores/fast/a", True),
            ("PUT", "/v2/metadefs/namespaces/a/tags/b", True),
            ("GET", "/v2/images/a", False),
            ("POST", "/v2/search", False),
        ):
            found = writes.recognize(method, path)
            self.assertEqual(watched, found is not None, path)
