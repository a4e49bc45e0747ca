"""A short run of random writes under every kind of fault."""

import testtools

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.indexing import chaos


@depths.extended
class ChaosTest(testtools.TestCase):
    def test_index_equals_glance_after_every_fault(self):
        with chaos.Chaos(seed=7) as run:
            run.run(writes=160, faults=len(run.FAULTS))
            self.assertGreater(run.settle(), 3)
