"""The base class of tests that need a running Glance."""

import secrets

import testtools
from testtools import content

from glance_catalog.tests.functional import clouds
from glance_catalog.tests.functional import services
from glance_catalog.tests.functional import waiting


def new_user(project=None, roles=("member",)):
    """Return a new User, by default in a new project."""
    name = f"user-{secrets.token_hex(6)}"
    return services.keystone().add_user(name, project or f"of-{name}", roles)


class CloudTestCase(testtools.TestCase):
    """The tests of a class share one Cloud, made with CLOUD's options."""

    CLOUD = {}
    wait_for = staticmethod(waiting.wait_for)

    @classmethod
    def cloud_options(cls):
        """Override this for options that are only known at run time."""
        return cls.CLOUD

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.cloud = cls.enterClassContext(clouds.Cloud(**cls.cloud_options()))
        cls.admin = cls.cloud.api("admin")
        cls.alice = cls.cloud.api("alice")
        cls.bob = cls.cloud.api("bob")
        cls.carol = cls.cloud.api("carol")

    def setUp(self):
        super().setUp()
        self._log_starts = {
            node: node.log.stat().st_size
            for node in self.cloud.nodes
            if node.log.exists()
        }
        self.addOnException(self._attach_logs)

    def new_caller(self, project=None, roles=("member",)):
        """Return a Caller for a new user, who so far owns nothing."""
        return self.cloud.api(new_user(project, roles))

    def logged(self, node=None):
        """Return what a node has logged during this test."""
        node = node or self.cloud.node
        since = node.log.read_bytes()[self._log_starts.get(node, 0) :]
        return since.decode(errors="replace")

    def _attach_logs(self, exc_info):
        for node in self.cloud.nodes:
            if node.log.exists():
                text = content.text_content(self.logged(node)[-6000:])
                self.addDetail(f"log of {node.folder.name}", text)
