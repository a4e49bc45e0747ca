"""Reading paste files of both shapes."""

import testtools

from glance_catalog.cmd import pipelines

_FILTERS = """
[filter:catalog]
paste.filter_factory = glance_catalog.api:filter_factory
[filter:renamed]
paste.filter_factory = glance_catalog.api:filter_factory
[filter:context]
paste.filter_factory = glance.api.middleware.context:ContextMiddleware.factory
"""
_SHAPES = (
    "[pipeline:glance-api-keystone]\npipeline = {}\n",
    "[composite:glance-api-keystone]\n/: api\n/healthcheck: healthcheck\n"
    "[composite:api]\ndefault = context catalog rootapp\nkeystone = {}\n",
)


class PipelineTest(testtools.TestCase):
    def _mistake(self, filters, definitions=_FILTERS):
        (mistake,) = {
            pipelines.Pipeline(
                shape.format(filters) + definitions, "keystone"
            ).mistake()
            for shape in _SHAPES
        }
        return mistake

    def test_filter_just_before_the_app_is_right_under_any_name(self):
        self.assertIsNone(self._mistake("context cache catalog rootapp"))
        self.assertIsNone(self._mistake("context\n  renamed rootapp"))

    def test_filter_in_another_flavor_does_not_count(self):
        self.assertIn("missing", self._mistake("context rootapp"))

    def test_filter_before_context(self):
        self.assertIn("'context'", self._mistake("catalog context rootapp"))

    def test_filter_before_others_names_them(self):
        mistake = self._mistake("context catalog audit cache rootapp")
        self.assertIn("bypass 'audit cache'", mistake)

    def test_filter_twice(self):
        self.assertIn("2 times", self._mistake("catalog renamed rootapp"))

    def test_filter_without_its_section(self):
        self.assertIn("not defined", self._mistake("catalog rootapp", ""))

    def test_no_flavor_is_the_default_pipeline(self):
        text = _SHAPES[1].replace("-keystone", "").format("rootapp")
        self.assertIsNone(pipelines.Pipeline(text + _FILTERS, None).mistake())

    def test_unknown_flavor_loop_and_nonsense_are_unreadable(self):
        for text in (
            _SHAPES[1],
            "[composite:glance-api-x]\n/: glance-api-x",
            "?",
        ):
            self.assertRaises(
                pipelines.Unreadable, pipelines.Pipeline, text, "x"
            )
