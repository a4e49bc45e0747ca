"""The filter refuses to load if Glance would bypass one of its patches."""

import functools
import importlib
import pkgutil
import sys
from unittest import mock

from glance_store._drivers import s3
import testtools

from glance_catalog import host
from glance_catalog.api import middleware
from glance_catalog.host import contract

_FLOWS = "glance.async_.flows._internal_plugins"
_CINDER = "glance_store._drivers.cinder.store"


def _rewritten(self):
    return self.something_else()


def _declared(table):
    for found in pkgutil.walk_packages(host.__path__, f"{host.__name__}."):
        yield from getattr(importlib.import_module(found.name), table, ())


class PatchesTest(testtools.TestCase):
    def refusal(self):
        return str(
            self.assertRaises(
                contract.UnsupportedGlance, middleware.CatalogFilter, None
            )
        )

    def test_each_rewritten_target_is_refused_by_name(self):
        self.assertEqual([], contract.missing())
        names = {*_declared("PATCHES"), *_declared("SIGNATURES")}
        self.assertIn(f"{_FLOWS}.web_download:_WebDownload.execute", names)
        for name in names:
            if not name.startswith(_CINDER):
                with mock.patch(name.replace(":", "."), _rewritten):
                    self.assertIn(name, self.refusal())

    def test_renamed_store_of_a_download_step_is_refused(self):
        def execute(self):
            return self.staging_store.add(self.store)

        step = f"{_FLOWS}.web_download._WebDownload"
        with mock.patch(f"{step}.execute", execute):
            self.assertIn("the use of self.store.add", self.refusal())

    def test_s3_method_that_has_gained_a_decorator_is_refused(self):
        real = s3.Store._add_multipart

        @functools.wraps(real)
        def decorated(*args, **kwargs):
            return real(*args, **kwargs)

        with mock.patch.object(s3.Store, "_add_multipart", decorated):
            self.assertIn("Store._add_multipart(self, ", self.refusal())

    def test_cinder_driver_is_checked_where_it_can_be_loaded(self):
        libraries = (
            "cinderclient",
            "cinderclient.apiclient",
            "cinderclient.v3",
            "os_brick",
            "os_brick.initiator",
            "oslo_privsep",
        )
        contract.check()
        with mock.patch.dict(sys.modules, {n: mock.Mock() for n in libraries}):
            driver = importlib.import_module(_CINDER)
            self.assertEqual([], contract.missing())
            with mock.patch.object(driver.Store, "add", _rewritten):
                self.assertIn("self.volume_api.create", self.refusal())
