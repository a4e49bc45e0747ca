"""Which options cannot be read, and which keys have no effect."""

import pathlib
import tempfile

from oslo_config import cfg
from oslo_config import types
import testtools

from glance_catalog import conf
from glance_catalog.conf import audit

_KNOWN = {name: audit.names(options) for name, options in conf.list_opts()}


class ValuesTest(testtools.TestCase):
    def _problems(self, line, section="catalog", find=audit.bad_values):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        path = pathlib.Path(folder, "glance-api.conf")
        path.write_text(f"[{section}]\n{line}\n")
        options = cfg.ConfigOpts()
        for name, listed in conf.list_opts():
            options.register_opts(listed, group=name)
        options([], default_config_files=[str(path)], default_config_dirs=[])
        return find(options, section)

    def test_no_number_takes_a_unit_a_comma_nothing_or_nan(self):
        for option in dict(conf.list_opts())["catalog"]:
            if isinstance(option.type, types.Number):
                for text in "10s", "100,000", "", "nan", "inf":
                    (problem,) = self._problems(f"{option.dest} = {text}")
                    self.assertIn(f"{option.dest} = {text!r}", problem)
                    self.assertIn("number", problem)

    def test_what_is_accepted_is_named(self):
        for line, accepted in (
            ("search_timeout = 2.5", "a whole number, at least 1"),
            ("import_stall_timeout = 5m", "with no unit"),
            ("index_in_api = maybe", "true or false"),
            ("features = listing search", "one of listing, import, search"),
            ("index_prefix = Glance", "text that matches"),
        ):
            self.assertIn(accepted, self._problems(line)[0])

    def test_no_secret_is_shown(self):
        for section, listed in conf.list_opts():
            for name in (option.dest for option in listed if option.secret):
                for text in "hush$w0rd", "hush${w0rd.x}", f"hush${name}":
                    (problem,) = self._problems(f"{name} = {text}", section)
                    self.assertIn("Write $$", problem)
                    self.assertNotIn("hush", problem)
                    self.assertNotIn("w0rd", problem)

    def test_indented_line_after_a_value_is_not_shown(self):
        (problem,) = self._problems(
            "engine_timeout = 5\n engine_password = hush"
        )
        self.assertIn("indented", problem)
        self.assertNotIn("hush", problem)

    def test_secret_that_names_a_real_option_is_reported(self):
        for text, count in (
            ("hush$index_prefix", 1),
            ("hush$$$index_prefix", 1),
            ("hush$$index_prefix", 0),
            ("hush\\$index_prefix", 0),
            ("hush${index_prefix}", 0),
            ("hush$1$", 0),
        ):
            line = f"engine_password = {text}\nengine_username = $index_prefix"
            self.assertEqual([], self._problems(line))
            found = self._problems(line, find=audit.altered_secrets)
            self.assertEqual(count, len(found), text)
            self.assertNotRegex(" ".join(found), "hush|index_prefix")

    def test_sound_values_pass(self):
        for line in "engine_password = p@ss$$w0rd", "engine_url =", "":
            self.assertEqual([], self._problems(line))


class StraysTest(testtools.TestCase):
    def _said(self, section, key, unchecked=()):
        found = audit.strays({section: [key]}, _KNOWN, unchecked)
        return " ".join(stray.message for stray in found)

    def test_misplaced_keys_get_a_hint(self):
        for section, key, hint in (
            ("catalog", "engine-url", "mean engine_url"),
            ("catalog", "connection", "belongs in [catalog_database]"),
            ("DEFAULT", "engine_url", "Move it to [catalog]"),
            ("glance-catalog", "features", "mean [catalog]"),
            ("catalogue", "features", "mean [catalog]"),
            ("catalog_db", "connection", "is ignored"),
            (
                "resource_plugin",
                "admin_only_fields",
                "[resource_plugin:image]",
            ),
            ("resource_plugin:image", "admin_only_field", "admin_only_fields"),
            ("resource_plugin:os_glance_image", "enabled", "is ignored"),
            ("image", "admin_only_fields", "is ignored"),
        ):
            self.assertIn(hint, self._said(section, key))

    def test_line_without_its_equals_sign_is_not_shown(self):
        # oslo.config splits "engine_api_key hush==" at the padding.
        for section, key in (
            ("catalog", "engine_api_key hush"),
            ("resource_plugin:artifacts", "password hush"),
        ):
            said = self._said(section, key)
            self.assertIn(key.split()[0], said)
            self.assertNotIn("hush", said)

    def test_sections_of_others_are_left_alone(self):
        for section, key in (
            ("database", "connection"),
            ("DEFAULT", "debug"),
            ("catalog_store", "filesystem_store_datadir"),
            ("catalog_auth", "password"),
            ("image_import_opts", "max_parallel_stores"),
        ):
            self.assertEqual("", self._said(section, key, {"database"}))

    def test_type_that_is_off_may_have_options_of_its_own(self):
        section = "resource_plugin:artifact"
        self.assertEqual("", self._said(section, "password", {section}))
        self.assertIn("enabled", self._said(section, "enable", {section}))
