"""The plugin's SQL sessions, behind a proxy that drops comments."""

import re
from unittest import mock

import pymysql
import testtools

from glance_catalog.db import session
from glance_catalog.tests.fixtures import databases
from glance_catalog.tests.fixtures import services


class SqlProxyTest(testtools.TestCase):
    def _connect(self, rewrite):
        query = pymysql.connections.Connection.query
        url = databases.MariaDB(services.url("mariadb"), "mysql").url
        self.patch(session, "connection_url", lambda: url)
        self.enterContext(
            mock.patch.object(
                pymysql.connections.Connection,
                "query",
                lambda self, sql, **more: query(self, rewrite(sql), **more),
            )
        )
        engine = session.make_engine()
        self.addCleanup(engine.dispose)
        return self.enterContext(engine.connect())

    def test_idle_limit_is_set_although_comments_are_dropped(self):
        connection = self._connect(lambda sql: re.sub(r"/\*.*?\*/", "", sql))
        found = connection.exec_driver_sql(
            "SELECT @@idle_write_transaction_timeout, @@autocommit"
        )
        self.assertEqual((30, 0), tuple(found.one()))

    def test_server_without_the_variable_is_used_all_the_same(self):
        connection = self._connect(lambda sql: sql.replace("idle_", "no_"))
        found = connection.exec_driver_sql("SELECT @@innodb_lock_wait_timeout")
        self.assertEqual(5, found.scalar_one())
