"""No slip in writing a secret puts a part of it in a message."""

import traceback

from oslo_db import exception as db_exception
import testtools

from glance_catalog import conf
from glance_catalog.db import session
from glance_catalog.engine import client
from glance_catalog.engine import connection


class _Case(testtools.TestCase):
    def set(self, group, **options):
        for name, value in options.items():
            conf.CONF.set_override(name, value, group)
            self.addCleanup(conf.CONF.clear_override, name, group)

    def assert_refused(self, kind, call, words):
        error = self.assertRaises(kind, call)
        self.assertIn(words, str(error))
        self.assertNotIn("hush", "".join(traceback.format_exception(error)))


class EngineLoginTest(_Case):
    def test_password_that_cuts_the_url_short(self):
        for password in "12/hush", "/hush", "1?hush", "1#hush", "a/hush":
            self.set("catalog", engine_url=[f"http://me:{password}@127.0.0.1"])
            self.assert_refused(client.EngineUnavailable, client.Engine, "%2F")

    def test_sound_urls_pass(self):
        for login in "", "me:12%2Fhush@", "me:p@hush@":
            url = f"http://{login}127.0.0.1:1/es"
            self.assertEqual("http://127.0.0.1:1/es", connection.address(url))

    def test_login_that_runs_on_into_an_indented_line(self):
        self.set("catalog", engine_url=["http://127.0.0.1:1"])
        for name, value in (
            ("engine_api_key", "hush\nengine_timeout = 5"),
            ("engine_api_key", "hush\N{EN DASH}"),
            ("engine_username", "me\nengine_password = hush"),
        ):
            self.set("catalog", engine_api_key=None, engine_username=None)
            self.set("catalog", **{name: value})
            self.assert_refused(client.EngineUnavailable, client.Engine, name)

    def test_url_that_runs_on_into_an_indented_line(self):
        url = "http://127.0.0.1:1/\nengine_password = hush"
        self.set("catalog", engine_url=[url])
        self.assert_refused(client.EngineUnavailable, client.Engine, "_url")


class DatabaseLoginTest(_Case):
    def test_password_that_would_be_read_as_the_address(self):
        for group in "database", "catalog_database":
            for rest in (
                "p@hush@127.0.0.1/db",
                "p@s:hush@127.0.0.1/db",
                "p@hush/x@127.0.0.1/db",
                "p@hush?x@127.0.0.1/db",
                "hush/db",
            ):
                self.set(group, connection=f"mysql+pymysql://me:{rest}")
                self.assert_refused(
                    db_exception.CantStartEngineError,
                    session.connection_url,
                    f"[{group}] connection",
                )

    def test_sound_urls_pass(self):
        for url in (
            "mysql+pymysql://me@site:p%40ss@127.0.0.1/db",
            "mysql+pymysql://me:p:s/s@/db?unix_socket=/run/a@b.sock",
            "sqlite:////var/lib/a@b/catalog.db",
        ):
            self.set("catalog_database", connection=url)
            self.assertEqual(url, session.connection_url())
