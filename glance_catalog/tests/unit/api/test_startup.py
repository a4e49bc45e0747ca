"""What the filter checks before it serves."""

from unittest import mock

from glance.db.sqlalchemy import api as db_api
import testtools
import webob

from glance_catalog.api import middleware
from glance_catalog.api import routes
from glance_catalog.host import contract


class StartupTest(testtools.TestCase):
    def test_glance_that_lacks_an_internal_is_refused_by_name(self):
        contract.check()
        with mock.patch.dict(vars(db_api)):
            del db_api.get_engine
            error = self.assertRaises(
                contract.UnsupportedGlance, middleware.CatalogFilter, None
            )
        self.assertIn("glance.db.sqlalchemy.api:get_engine", str(error))

    def test_filter_before_context_refuses_and_says_why(self):
        table = [route for route in routes.ROUTES if route.feature is None]
        application = middleware.CatalogFilter(None, table)
        answer = webob.Request.blank(table[0].path).get_response(application)
        self.assertEqual(503, answer.status_int)
        self.assertIn(b"after 'context'", answer.body)
