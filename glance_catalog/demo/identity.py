"""Run Keystone, and create users and endpoints in it."""

import base64
from collections.abc import Iterable
import dataclasses
import pathlib
import secrets
import sys
from typing import Any

from glance_catalog.demo import ini
from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers

REGION = "RegionOne"
_APPLICATION = "glance_catalog.demo.keystone_wsgi:application"
_TOKEN_SECONDS = 7 * 24 * 3600


@dataclasses.dataclass(frozen=True)
class User:
    """An account with a token for its one scope."""

    name: str
    password: str
    id: str
    token: str
    project_name: str | None = None
    project_id: str | None = None


class Identity:
    """An administrator's view of a running Keystone."""

    def __init__(self, url: str, admin: User) -> None:
        self.url = url
        self.admin = admin

    def call(self, method: str, path: str, body: object = None) -> Any:
        with process.http_session() as session:
            response = session.request(
                method,
                f"{self.url}/{path}",
                json=body,
                headers={"X-Auth-Token": self.admin.token},
                timeout=process.START_SECONDS,
            )
        if not response.ok:
            raise process.StartError(
                f"Keystone refused {method} {path}: {response.text}"
            )
        return response.json() if response.content else None

    def _create(self, kind: str, **fields: object) -> str:
        return self.call("POST", f"{kind}s", {kind: fields})[kind]["id"]

    def _ensure(self, kind: str, name: str, **fields: object) -> str:
        def find() -> str | None:
            found = self.call("GET", f"{kind}s?name={name}")[f"{kind}s"]
            return found[0]["id"] if found else None

        try:
            return find() or self._create(kind, name=name, **fields)
        except process.StartError:
            # Another process may have created it in between.
            if theirs := find():
                return theirs
            raise

    def add_user(
        self, name: str, scope: str | None, roles: Iterable[str] = ("member",)
    ) -> User:
        """Create a user with roles in a scope.

        The scope is "system", "domain", None, or the name of a project.
        Projects and roles are created as needed.
        """
        password = secrets.token_hex(12)
        user_id = self._create("user", name=name, password=password)
        asked: dict[str, object] | None
        if scope is None:
            target, asked = "", None
        elif scope == "system":
            target, asked = "system", {"system": {"all": True}}
        elif scope == "domain":
            target, asked = "domains/default", {"domain": {"id": "default"}}
        else:
            project = self._ensure("project", scope)
            target, asked = f"projects/{project}", {"project": {"id": project}}
        for role in roles:
            role_id = self._ensure("role", role)
            self.call("PUT", f"{target}/users/{user_id}/roles/{role_id}")
        return _log_in(self.url, name, password, asked)

    def add_region(self, region: str) -> list[str]:
        """Create a region with this Keystone in it; return its endpoints."""
        self._create("region", id=region)
        return self.add_endpoints("identity", self.url, region)

    def add_endpoints(
        self, service_type: str, url: str, region: str = REGION
    ) -> list[str]:
        services = self.call("GET", f"services?type={service_type}")
        service_id = (
            services["services"][0]["id"]
            if services["services"]
            else self._create("service", name=service_type, type=service_type)
        )
        return [
            self._create(
                "endpoint",
                service_id=service_id,
                interface=interface,
                region_id=region,
                url=url,
            )
            for interface in ("public", "internal")
        ]

    def credentials(self, user: User) -> dict[str, str]:
        """Return the options with which keystoneauth logs a user in."""
        options = {
            "auth_url": self.url,
            "username": user.name,
            "password": user.password,
            "user_domain_id": "default",
        }
        if user.project_name:
            options["project_name"] = user.project_name
            options["project_domain_id"] = "default"
        return options

    def variables(self, user: User, region: str = REGION) -> dict[str, str]:
        """Return what an openrc file sets for a user."""
        options = {**self.credentials(user), "region_name": region}
        return {f"OS_{name.upper()}": text for name, text in options.items()}


def _log_in(url: str, name: str, password: str, scope: object) -> User:
    user = {"name": name, "password": password, "domain": {"id": "default"}}
    auth = {
        "identity": {"methods": ["password"], "password": {"user": user}},
        "scope": scope or "unscoped",
    }
    with process.http_session() as session:
        response = session.post(
            f"{url}/auth/tokens?nocatalog",
            json={"auth": auth},
            timeout=process.START_SECONDS,
        )
    if not response.ok:
        raise process.StartError(
            f"Keystone refused to log {name} in: {response.text}"
        )
    token = response.json()["token"]
    project = token.get("project", {})
    return User(
        name=name,
        password=password,
        id=token["user"]["id"],
        token=response.headers["X-Subject-Token"],
        project_name=project.get("name"),
        project_id=project.get("id"),
    )


class Keystone(process.Process):
    """A new Keystone with one administrator."""

    def __init__(
        self, folder: pathlib.Path, database_url: str, port: int | None = None
    ) -> None:
        folder.mkdir(parents=True)
        super().__init__("Keystone", folder / "keystone.log")
        self.folder = folder
        self.port = process.free_port(port)
        self.url = f"http://{process.HOST}:{self.port}/v3"
        self._database_url = database_url

    def start(self) -> Identity:
        password = secrets.token_hex(12)
        self._configure()
        self._manage("db_sync")
        self._manage(
            "bootstrap",
            f"--bootstrap-region-id={REGION}",
            f"--bootstrap-public-url={self.url}",
            f"--bootstrap-internal-url={self.url}",
            OS_BOOTSTRAP_PASSWORD=password,
        )
        # One worker, because each would have a cache of its own.
        server = wsgi_servers.Server(workers=1, preload=True)
        self.spawn(
            server.command(_APPLICATION, self.port),
            {"OS_KEYSTONE_CONFIG_DIR": str(self.folder)},
        )
        self.wait_until(lambda: process.answers(self.url))
        scope = {"project": {"name": "admin", "domain": {"id": "default"}}}
        return Identity(self.url, _log_in(self.url, "admin", password, scope))

    def _configure(self) -> None:
        keys = self.folder / "keys"
        keys.mkdir(mode=0o700)
        for name in ("0", "1"):
            key = base64.urlsafe_b64encode(secrets.token_bytes(32))
            (keys / name).write_bytes(key)
        ini.write(
            self.folder / "keystone.conf",
            {
                "DEFAULT": {"use_stderr": True},
                "database": {"connection": self._database_url},
                "cache": {"enabled": True, "backend": "dogpile.cache.memory"},
                # The passwords are random, so slow hashing adds nothing.
                "identity": {"password_hash_rounds": 4},
                "token": {"expiration": _TOKEN_SECONDS},
                "fernet_tokens": {"key_repository": keys},
                "fernet_receipts": {"key_repository": keys},
                "credential": {"key_repository": keys},
            },
        )

    def _manage(self, *arguments: str, **env: str) -> None:
        process.run(
            f"keystone-manage {arguments[0]}",
            [
                wsgi_servers.program(sys.executable, "keystone-manage"),
                f"--config-file={self.folder / 'keystone.conf'}",
                *arguments,
            ],
            env,
        )
