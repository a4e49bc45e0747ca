"""The tools of the test that upgrades from release 1.0."""

import tempfile

import testtools

from glance_catalog.tests.fixtures import first_release
from glance_catalog.tests.fixtures import first_requests


class SourceTest(testtools.TestCase):
    def test_tree_without_history_has_the_same_release(self):
        elsewhere = self.enterContext(tempfile.TemporaryDirectory())
        for files in (first_release.source(), first_release.source(elsewhere)):
            self.assertEqual(first_release.DIGEST, first_release.digest(files))


class DifferencesTest(testtools.TestCase):
    def differences(self, old, new, request="GET /v2/search"):
        return first_requests.differences({request: old}, {request: new})

    def test_keys_may_be_added_and_messages_may_change(self):
        old = {"took": 1, "hits": [{"a": 1}], "error": {"message": "x"}}
        new = {"took": 2, "hits": [{"a": 1, "b": 2}], "error": {"message": ""}}
        self.assertEqual([], self.differences(old, new))

    def test_any_other_change_is_named(self):
        for new, fault in (
            ({}, ".a is gone"),
            ({"a": [1]}, ".a had 2 items, and has 1"),
            ({"a": [1, 3]}, ".a[1] was 2, and is 3"),
            ({"a": [True, 2]}, ".a[0] was 1, and is True"),
            ({"a": None}, ".a was [1, 2], and is None"),
        ):
            self.assertEqual(
                [f"[GET /v2/search]{fault}"],
                self.differences({"a": [1, 2]}, new),
            )

    def test_cloud_may_offer_more_but_not_less(self):
        info = "GET /v2/info/catalog"
        self.assertEqual([], self.differences(["in"], ["eq", "in"], info))
        self.assertEqual(
            [f"[{info}] lacks 'in'"], self.differences(["in"], ["eq"], info)
        )
