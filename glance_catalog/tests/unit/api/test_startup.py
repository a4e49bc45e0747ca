"""What the filter checks before it serves."""

from unittest import mock

from glance.db.sqlalchemy import api as db_api
import testtools
import webob

from glance_catalog import api
from glance_catalog.api import middleware
from glance_catalog.api import routes
from glance_catalog.cmd.checks import release
from glance_catalog.host import contract
from glance_catalog.host import releases


class StartupTest(testtools.TestCase):
    def test_glance_that_lacks_an_internal_is_refused_by_name(self):
        contract.check()
        with mock.patch.dict(vars(db_api)):
            del db_api.get_engine
            error = self.assertRaises(
                contract.UnsupportedGlance, middleware.CatalogFilter, None
            )
        self.assertIn("glance.db.sqlalchemy.api:get_engine", str(error))

    def test_older_release_is_refused_in_one_sentence(self):
        for version in ("9.0.0", "29.2.1", "30.0.0", "30.0.1.dev12"):
            sentence = (
                "glance-catalog needs Glance 30.1 (OpenStack 2025.1) or "
                f"later, and this is Glance {version}."
            )
            with mock.patch.object(releases, "version", return_value=version):
                error = self.assertRaises(
                    releases.UnsupportedGlance, api.filter_factory, {}
                )
                self.assertEqual(sentence, str(error))
                self.assertEqual(sentence, release.check().details)

    def test_only_releases_after_the_newest_get_a_warning(self):
        codes = {}
        for version in ("30.1.0", "31.0.0", "33.9.1.dev3", "34.0.0.0b2"):
            with mock.patch.object(releases, "version", return_value=version):
                codes[version] = release.check().code.name
        self.assertEqual(["SUCCESS"] * 3 + ["WARNING"], list(codes.values()))

    def test_filter_before_context_refuses_and_says_why(self):
        table = [route for route in routes.ROUTES if route.feature is None]
        application = middleware.CatalogFilter(None, table)
        answer = webob.Request.blank(table[0].path).get_response(application)
        self.assertEqual(503, answer.status_int)
        self.assertIn(b"after 'context'", answer.body)
