"""Every route admits the callers that Glance admits, and no others.

The tests walk the route tables, so a new route is covered as it is added.
"""

import dataclasses
import secrets

from glance_catalog import error_codes
from glance_catalog import policies
from glance_catalog.api import imports
from glance_catalog.api import routes
from glance_catalog.api import searchlight
from glance_catalog.demo import process
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import services

_FORMATS = {"disk_format": "raw", "container_format": "bare"}
_PATCH = {"Content-Type": "application/openstack-images-v2.1-json-patch"}
# Bodies that change nothing even when the caller is admitted.
_BODIES = {imports.start: {"method": {"name": "glance-direct"}}}
_FOR_ADMINS = policies.INDEX, policies.STORE_USAGE, policies.STORE_DRAIN
_NONE_ON_RECORD = error_codes.IMPORT_NOT_FOUND, error_codes.REMOVAL_NOT_FOUND


def _with_credential(name, role, **limits):
    """Return a user whose token is from a new application credential."""
    user, url = services.user(name), services.keystone().url
    wanted = {"name": secrets.token_hex(6), "roles": [{"name": role}]}
    with process.http_session() as session:
        made = session.post(
            f"{url}/users/{user.id}/application_credentials",
            json={"application_credential": wanted | limits},
            headers={"X-Auth-Token": user.token},
        ).json()["application_credential"]
        identity = {
            "methods": ["application_credential"],
            "application_credential": {k: made[k] for k in ("id", "secret")},
        }
        answer = session.post(
            f"{url}/auth/tokens?nocatalog",
            json={"auth": {"identity": identity}},
        )
    return dataclasses.replace(user, token=answer.headers["X-Subject-Token"])


def _admitted(response):
    if response.status_code >= 500:
        raise AssertionError(f"{response.url}: {response.text}")
    if response.status_code == 404:
        return any(code in response.text for code in _NONE_ON_RECORD)
    return response.status_code not in (401, 403)


class ScopesTest(base.CloudTestCase):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.stock = cls.cloud.add_node(plugin=False)
        cls.image_id = cls.alice.create_image(visibility="private")["id"]
        rule = {"service": "compute", "method": "GET", "path": "/v2.1/**"}
        cls.users = {
            **{n: services.user(n) for n in ("admin", *services.USERS)},
            "no token": None,
            "admin's credential": _with_credential("admin", "admin"),
            "admin's reader credential": _with_credential("admin", "reader"),
            "owner's credential": _with_credential("alice", "member"),
            "credential for another service": _with_credential(
                "admin", "admin", access_rules=[rule]
            ),
        }

    def _define_admin(self, rule):
        for node in self.cloud.nodes:
            node.reconfigure(policy={"context_is_admin": rule})

    def _ask(self, caller, route, method):
        path = route.path.format(image_id=self.image_id, store_id="fast")
        if method == "POST":
            return caller.post(path, json=_BODIES.get(route.handler, {}))
        words = {"q": "x"} if path.endswith(("search", "suggest")) else {}
        return caller.request(method, path, params=words)

    def _ask_glance(self, glance, route, method):
        """Make the request to Glance that needs the same rights."""
        if route.policy in _FOR_ADMINS:
            public = {"visibility": "public", **_FORMATS}
            return glance.post("/v2/images", json=public)
        if route.policy == policies.SEARCH or route.path == "/v2/copies":
            return glance.get("/v2/images?limit=1")
        self.assertIsNone(route.policy, "Name this rule's like in Glance.")
        if not route.shared:
            return glance.get("/v2/info/import")
        if (same := self._ask(glance, route, method)).status_code != 405:
            return same
        image = f"/v2/images/{self.image_id}"
        if method == "GET":
            return glance.get(image)
        # Glance checks no rule for a patch that is empty.
        change = [{"op": "add", "path": "/note", "value": "x"}]
        return glance.patch(image, json=change, headers=_PATCH)

    def _differences(self, name):
        ours = self.cloud.api(self.users[name])
        glance = self.stock.api(self.users[name])
        for route in routes.ROUTES:
            for method in route.methods:
                answer = self._ask(ours, route, method)
                expected = self._ask_glance(glance, route, method)
                # An empty list of types is a refusal too.
                empty = answer.ok and answer.json() == {"plugins": []}
                if (_admitted(answer) and not empty) != _admitted(expected):
                    yield (
                        f"{name}: {method} {route.path} gives "
                        f"{answer.status_code}, Glance {expected.status_code}"
                    )

    def test_each_kind_of_token(self):
        self._define_admin("role:admin")
        found = [d for name in self.users for d in self._differences(name)]
        self.assertEqual([], found)

    def test_narrowed_context_is_admin(self):
        project = self.admin.user.project_id
        self._define_admin(f"role:admin and project_id:{project}")
        admins = [name for name in self.users if "admin" in name]
        found = [d for name in admins for d in self._differences(name)]
        self.assertEqual([], found)
        for name, status in ("admin", 400), ("alpha_admin", 403):
            answer = self.cloud.api(name).post("/v2/index", json={})
            self.assertEqual(status, answer.status_code)

    def test_other_scopes_are_stopped_before_any_type_is_asked(self):
        # A plugin's type shows everything to whoever has is_admin.
        self._define_admin("role:admin")
        for name in "domain_admin", "system_admin":
            for route in routes.ROUTES:
                if route.policy:
                    caller = self.cloud.api(name)
                    answer = self._ask(caller, route, route.methods[0])
                    self.assertEqual(403, answer.status_code)
                    self.assertIn(route.policy, answer.text)

    def test_searchlight_routes_have_the_same_guard(self):
        self.assertEqual(
            {policies.SEARCH}, {route.policy for route in searchlight.ROUTES}
        )
