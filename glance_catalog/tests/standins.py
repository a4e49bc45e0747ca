"""Local servers that answer as the API references of three services say."""

import datetime
import http
import json
import re
import socketserver
import threading
import uuid
from wsgiref import simple_server

import fixtures
import webob

ADMIN_TOKEN = "admin-token"
WEAK_TOKEN = "member-token"


def _now():
    return datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def reply(status, body):
    """Return a response: JSON, or HTML if the body is text."""
    if isinstance(body, str):
        return webob.Response(body, status=status)
    return webob.Response(
        json.dumps(body).encode(), status, content_type="application/json"
    )


def refusal(status):
    return reply(status, {"message": http.HTTPStatus(status).phrase})


class _Server(socketserver.ThreadingMixIn, simple_server.WSGIServer):
    daemon_threads = True


class _Quiet(simple_server.WSGIRequestHandler):
    def log_message(self, *args):
        pass


class StandIn(fixtures.Fixture):
    """A service on loopback. `fault(request)` may answer in its place."""

    routes = {}

    def _setUp(self):
        self.resources = {}
        self.requests = []
        self.fault = lambda request: None
        self.max_limit = 1000
        server = simple_server.make_server(
            "127.0.0.1", 0, self._app, _Server, _Quiet
        )
        self.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(
            target=server.serve_forever, args=(0.02,), daemon=True
        ).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)

    def options(self, token=ADMIN_TOKEN):
        """Return the options with which a type reads from here."""
        return {
            "auth_type": "admin_token",
            "endpoint": self.url,
            "token": token,
        }

    def remove(self, id_):
        del self.resources[id_]

    def _app(self, environ, start_response):
        request = webob.Request(environ)
        self.requests.append(request.path_qs)
        response = self.fault(request) or self._route(request)
        return response(environ, start_response)

    def _route(self, request):
        token = request.headers.get("X-Auth-Token")
        if token not in (ADMIN_TOKEN, WEAK_TOKEN):
            return refusal(401)
        request.is_admin = token == ADMIN_TOKEN
        for pattern, handler in self.routes.items():
            if match := re.fullmatch(pattern, request.path):
                return handler(self, request, *match.groups())
        return refusal(404)

    def _store(self, fields):
        resource = {"id": str(uuid.uuid4()), **fields}
        self.resources[resource["id"]] = resource
        return resource["id"]

    def _all(self):
        return list(self.resources.values())

    def _page(self, request, items):
        """Return a page, or None if its marker is unknown."""
        ids = [item["id"] for item in items]
        marker = request.GET.get("marker")
        if marker and marker not in ids:
            return None
        start = ids.index(marker) + 1 if marker else 0
        limit = min(int(request.GET.get("limit", 20)), self.max_limit)
        return items[start : start + limit]


class Glare(StandIn):
    TYPES = ("heat_templates", "images", "murano_packages")
    COMMON = {
        "name": "",
        "owner": "",
        "description": "",
        "status": "drafted",
        "visibility": "private",
        "version": "0.0.0",
        "tags": [],
        "metadata": {},
        "created_at": "2026-01-02T03:04:05Z",
        "updated_at": "2026-01-02T03:04:05Z",
        "activated_at": None,
    }

    def add(self, owner, name, type_name="heat_templates", **fields):
        fields.update(owner=owner, name=name, type_name=type_name)
        return self._store({**self.COMMON, **fields})

    def _shown(self, request, type_name):
        return [
            {
                key: value
                for key, value in artifact.items()
                if (
                    key in (*self.COMMON, "id", "type_name")
                    if type_name == "all"
                    else key != "type_name"
                )
            }
            for artifact in self._all()
            if type_name in ("all", artifact["type_name"])
            if request.is_admin or artifact["visibility"] == "public"
        ]

    def _schemas(self, request):
        return reply(200, {"schemas": {t: {} for t in (*self.TYPES, "all")}})

    def _quotas(self, request):
        return reply(200, {"quotas": []}) if request.is_admin else refusal(403)

    def _list(self, request, type_name):
        shown = self._shown(request, type_name)
        live = [each for each in shown if each["status"] != "deleted"]
        if (page := self._page(request, live)) is None:
            return refusal(404)
        return reply(
            200,
            {
                "artifacts": page,
                "schema": f"/schemas/{type_name}",
                "total_count": len(live),
            },
        )

    def _show(self, request, type_name, id_):
        for artifact in self._shown(request, type_name):
            if artifact["id"] == id_:
                return reply(200, artifact)
        return refusal(404)

    routes = {
        "/schemas": _schemas,
        "/quotas": _quotas,
        r"/artifacts/(\w+)": _list,
        r"/artifacts/(\w+)/(.+)": _show,
    }


class Nova(StandIn):
    def add(self, project, name, image=None, host="compute-1", **fields):
        return self._store(
            {
                "name": name,
                "description": None,
                "status": "ACTIVE",
                "tenant_id": project,
                "user_id": "someone",
                "image": {"id": image} if image else "",
                "flavor": {"id": "1"},
                "addresses": {"private": [{"addr": "192.0.2.3"}]},
                "metadata": {},
                "tags": [],
                "created": "2026-01-02T03:04:05Z",
                "updated": _now(),
                "host_status": "UP",
                "OS-EXT-SRV-ATTR:host": host,
                "OS-EXT-SRV-ATTR:user_data": "c2VjcmV0",
                **fields,
            }
        )

    def remove(self, id_):
        self.resources[id_].update(status="DELETED", updated=_now())

    def _list(self, request):
        if "all_tenants" not in request.GET:
            return reply(200, {"servers": []})
        if not request.is_admin:
            return refusal(403)
        since = request.GET.get("changes-since")
        servers = [
            server
            for server in self._all()
            if (
                server["updated"] >= since
                if since
                else "DELETED" not in server["status"]
            )
        ]
        page = self._page(request, servers)
        return refusal(400) if page is None else reply(200, {"servers": page})

    def _show(self, request, id_):
        server = self.resources.get(id_)
        if not (server and request.is_admin) or server["status"] == "DELETED":
            return refusal(404)
        return reply(200, {"server": server})

    routes = {"/servers/detail": _list, "/servers/(.+)": _show}


class Designate(StandIn):
    COMMON = {
        "description": None,
        "status": "ACTIVE",
        "action": "NONE",
        "ttl": 3600,
        "created_at": "2026-01-02T03:04:05.000000",
        "updated_at": None,
    }

    def add_zone(self, project, name, **fields):
        own = {"type": "PRIMARY", "email": "dns@example.org", "serial": 1}
        fields.update(project_id=project, name=name)
        return self._store({**self.COMMON, **own, **fields})

    def add_recordset(self, zone_id, name, **fields):
        zone = self.resources[zone_id]
        own = {
            "type": "A",
            "records": ["192.0.2.7"],
            "project_id": zone["project_id"],
            "zone_id": zone_id,
            "zone_name": zone["name"],
        }
        return self._store({**self.COMMON, **own, "name": name, **fields})

    def _route(self, request):
        if request.headers.get("X-Auth-Token") == WEAK_TOKEN:
            return refusal(403)
        return super()._route(request)

    def _shown(self, request, kind):
        return [
            each
            for each in self._all()
            if ("zone_id" in each) == (kind == "recordsets")
            if request.headers.get("X-Auth-All-Projects") == "true"
        ]

    def _list(self, request, kind):
        shown = self._shown(request, kind)
        if (page := self._page(request, shown)) is None:
            return refusal(400)
        total = {"total_count": len(shown)}
        return reply(200, {kind: page, "metadata": total})

    def _show(self, request, kind, id_):
        if not re.fullmatch("[0-9a-f-]{36}", id_):
            return refusal(400)
        for each in self._shown(request, kind):
            if each["id"] != id_:
                continue
            if request.path.startswith("/v2/recordsets"):
                path = f"/v2/zones/{each['zone_id']}/recordsets/{id_}"
                return webob.Response(status=301, location=self.url + path)
            return reply(200, each)
        return refusal(404)

    routes = {
        "/v2/(zones|recordsets)": _list,
        "/v2/(zones|recordsets)/([^/]+)": _show,
        "/v2/zones/[^/]+/(recordsets)/([^/]+)": _show,
    }
