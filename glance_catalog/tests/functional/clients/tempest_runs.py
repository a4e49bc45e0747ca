"""Runs the real ``tempest`` program against a Cloud."""

import dataclasses
import re
import sys

from stestr.repository import file as repository
import testtools

from glance_catalog.demo import ini
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.functional import nodes
from glance_catalog.tests.functional import services

OURS = r"^glance_catalog\.tempest_plugin\."
_OTHER_SERVICES = ("cinder", "horizon", "neutron", "nova", "swift")


@dataclasses.dataclass(frozen=True)
class Outcome:
    status: str
    details: str


def run(cloud, regex, *, exclude=None, conf=None, workers=1, seconds=600):
    """Return the Outcome of each test that matches, by the test's name."""
    folder = cloud.folder / "tempest"
    folder.mkdir(exist_ok=True)
    conf_file = folder / "tempest.conf"
    ini.write(conf_file, ini.merge(_options(cloud, folder), conf or {}))
    done = nodes.run(
        [
            wsgi_servers.program(sys.executable, "tempest"),
            "run",
            f"--config-file={conf_file}",
            f"--regex={regex}",
            *([f"--exclude-regex={exclude}"] if exclude else []),
            f"--concurrency={workers}",
        ],
        {"PYTHON": sys.executable},
        cwd=folder,
        check=False,
        timeout=seconds,
    )
    outcomes = _read(folder) if (folder / ".stestr/0").exists() else {}
    if not outcomes:
        raise AssertionError(f"No test ran:\n{done.stdout}{done.stderr}")
    return outcomes


def _options(cloud, folder):
    admin = services.user("admin")
    # Both default to a public download site.
    nowhere = f"{cloud.url}/no-such-image"
    return {
        "DEFAULT": {"log_file": folder / "tempest.log"},
        "auth": {
            "admin_username": admin.name,
            "admin_password": admin.password,
            "admin_project_name": admin.project_name,
            "admin_domain_name": "Default",
            "admin_user_domain_name": "Default",
            "admin_project_domain_name": "Default",
            "create_isolated_networks": False,
        },
        "identity": {
            "uri_v3": services.keystone().url,
            "region": cloud.region,
        },
        "image": {"http_image": nowhere, "http_qcow2_image": nowhere},
        "enforce_scope": {"glance": True},
        "oslo_concurrency": {"lock_path": folder / "locks"},
        "service_available": {
            "glance": True,
            "glance_catalog": cloud.node.plugin,
            **dict.fromkeys(_OTHER_SERVICES, False),
        },
    }


def _read(folder):
    outcomes = {}

    def note(test):
        details = test["details"]
        text = "".join(
            details[key].as_text()
            for key in ("reason", "traceback")
            if key in details
        )
        name = re.sub(r"\[.*\]$", "", test["id"])
        outcomes[name] = Outcome(test["status"], text)

    result = testtools.StreamToDict(note)
    result.startTestRun()
    runs = repository.RepositoryFactory().open(str(folder))
    runs.get_latest_run().get_test().run(result)
    result.stopTestRun()
    return outcomes
