"""An image's properties are counted in the cheapest way that is exact."""

import json

import testtools

from glance_catalog.resources import image
from glance_catalog.resources import layout
from glance_catalog.search.aggregations import dsl
from glance_catalog.search.parsing import parts
from glance_catalog.search.query import builder
from glance_catalog.search.query import schema


def _request(field, index_format=2):
    plugin = image.ImageIndex()
    described = layout.describe(plugin) | {"format": index_format}
    within = schema.TrustedSchema(layout.Layout(plugin, described), None)
    body = {"aggs": {"it": {"terms": {"field": field}}}}
    group = dsl.read(parts.Part("", body, body))
    return json.dumps(group.request(builder.Builder(within, [within])))


class CountingTest(testtools.TestCase):
    def test_copy_spares_the_nested_documents(self):
        for field in ("os_distro", "properties.os_distro"):
            self.assertNotIn("nested", _request(field))
            self.assertIn("nested", _request(field, index_format=1))

    def test_only_values_that_can_repeat_in_an_image_count_images(self):
        self.assertNotIn("reverse_nested", _request("hw_disk_bus"))
        self.assertIn("reverse_nested", _request("properties.value"))
