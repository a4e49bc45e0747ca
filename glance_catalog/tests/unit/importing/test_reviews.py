"""Which node takes the review of a finished import."""

import time
from unittest import mock

import testtools

from glance_catalog.db import imports
from glance_catalog.host.stores import registry
from glance_catalog.importing import recovery
from glance_catalog.importing import state


class ReviewTest(testtools.TestCase):
    def test_node_without_the_store_takes_only_what_others_leave(self):
        store = state.Store("central", state.SUCCEEDED, url="cinder://c/v")
        job = state.Job("task", "image", "glance-direct", True, [store])
        soon, long_ago = time.time() + 3600, 0
        for left, here, phase, due_at in [
            (True, "edge", imports.FINISHED, soon),
            (False, "central", imports.FINISHED, soon),
            (False, "edge", imports.FINISHED, long_ago),
            (False, "edge", imports.RUNNING, soon),
        ]:
            row = imports.Row("task", "image", phase, "", due_at, job.dump())
            stores = {here: True}
            with mock.patch.object(registry, "writable_by_id", stores.copy):
                self.assertIs(left, recovery._is_for_another_node(row), row)
