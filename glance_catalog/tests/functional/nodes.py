"""A Glance node, with what tests need to set it up and look into it."""

import json
import re
import subprocess
import sys

import psutil

from glance_catalog.demo import glance_api
from glance_catalog.demo import ini
from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.functional import callers
from glance_catalog.tests.functional import services

_NOTIFICATION = re.compile(r" oslo\.messaging\.notification\.\S+ .*?\] (\{.*)")


def run(command, env=None, *, check=True, **options):
    """Run a program to its end and return the CompletedProcess."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(
        command,
        env=process.environment(env),
        capture_output=True,
        text=True,
        **{"timeout": process.START_SECONDS, **options},
    )
    if check and done.returncode:
        raise AssertionError(
            f"{' '.join(map(str, command))} exited with {done.returncode}:\n"
            f"{done.stdout}{done.stderr}"
        )
    return done


class Node(glance_api.GlanceApi):
    def __init__(
        self,
        folder,
        site,
        *,
        plugin=True,
        server="gunicorn",
        workers=1,
        threads=8,
        preload=False,
        python=sys.executable,
        application=None,
        env=None,
        **files,
    ):
        super().__init__(
            folder,
            site,
            plugin=plugin,
            server=wsgi_servers.Server(
                server, workers, threads, preload, python
            ),
        )
        self.application = application or self.application
        self.env.update(env or {})
        self._files = {}
        self.reconfigure(**files)

    def reconfigure(self, conf=None, **files):
        """Rewrite the node's files. Options in `conf` join earlier ones."""
        self._files.update(files)
        self._files["conf"] = ini.merge(
            self._files.get("conf", {}), conf or {}
        )
        self._write(**self._files)

    def _write(
        self,
        conf,
        paste=None,
        policy=None,
        protections=None,
        import_conf=None,
        notifications=False,
    ):
        policy_file = self.folder / "policy.yaml"
        policy_file.write_text(json.dumps(policy or {}))
        extra = {"oslo_policy": {"policy_file": policy_file}}
        if protections is not None:
            path = self.folder / "protections.conf"
            path.write_text(protections)
            extra["DEFAULT"] = {"property_protection_file": path}
        if notifications:
            drivers = ["catalog", "log"] if self.plugin else ["log"]
            extra["oslo_messaging_notifications"] = {"driver": drivers}
        ini.write(self.folder / "glance-image-import.conf", import_conf or {})
        self.configure(ini.merge(extra, conf), paste or {})

    def restart(self, **changes):
        self.stop()
        self.reconfigure(**changes)
        self.start()

    def api(self, who):
        """Return a Caller for a user's name, a User, or None: no token."""
        return callers.Caller(self.url, who and services.user(who))

    def run(self, program, *arguments, **options):
        """Run an installed program with this node's --config-file."""
        return run(self.command(program, *arguments), self.env, **options)

    def manage(self, *arguments, **options):
        return self.run("glance-manage", *arguments, **options)

    def worker_pids(self):
        return [child.pid for child in psutil.Process(self.pid).children()]

    def notifications(self, event_type=None):
        """Return what a node with notifications=True has sent so far."""
        whole_lines = self.read_log().rpartition("\n")[0]
        # oslo.log may add the exception being handled to a line.
        decode = json.JSONDecoder().raw_decode
        sent = [decode(text)[0] for text in _NOTIFICATION.findall(whole_lines)]
        return [one for one in sent if event_type in (None, one["event_type"])]
