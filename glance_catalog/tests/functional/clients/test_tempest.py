"""Our Tempest plugin, run by the real ``tempest`` program."""

from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.clients import tempest_runs


@depths.extended
class TempestTest(base.CloudTestCase):
    def test_every_test_of_the_plugin_runs_and_passes(self):
        outcomes = tempest_runs.run(self.cloud, tempest_runs.OURS)
        self.assertEqual(
            {}, {n: o for n, o in outcomes.items() if o.status != "success"}
        )
        self.assertEqual(
            {"ListingTest", "ImportTest", "SearchTest"},
            {name.split(".")[-2] for name in outcomes},
        )
