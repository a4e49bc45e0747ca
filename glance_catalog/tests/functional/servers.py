"""Start the servers that only tests need: MariaDB, RabbitMQ, S3 and Swift."""

import getpass
import json
import os
import pathlib
import secrets
import shutil
import sys

from glance_catalog.demo import distributions
from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers

_SYSTEM_PATH = "/usr/lib/rabbitmq/bin:/usr/sbin:/usr/libexec"
_SWIFT = "swift==2.38.3"
_MARIADB_OPTIONS = (
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-doublewrite=0",
    "--innodb-file-per-table=0",
    "--innodb-use-native-aio=0",
    "--innodb-buffer-pool-size=1G",
    "--debug-no-sync",
    "--skip-name-resolve",
    "--max-connections=1000",
    "--max-allowed-packet=64M",
    "--character-set-server=utf8mb4",
    "--collation-server=utf8mb4_general_ci",
)


def _program(name, package):
    path = f"{_SYSTEM_PATH}:{os.environ.get('PATH', '')}"
    found = shutil.which(name, path=path)
    if found is None:
        raise process.StartError(
            f"{name} is not installed (Debian: {package})."
        )
    return found


def _server(stack, name, folder):
    folder.mkdir(exist_ok=True)
    server = process.Process(name, folder / f"{name}.log")
    stack.callback(server.kill)
    return server


def mariadb(stack, folder):
    """Return the URL, less a database's name, of a new server."""
    server = _server(stack, "mariadb", folder)
    port, password = process.free_port(), secrets.token_hex(12)
    shared = [
        "--no-defaults",
        f"--datadir={folder / 'data'}",
        f"--user={getpass.getuser()}",
        *_MARIADB_OPTIONS,
    ]
    installer = _program("mariadb-install-db", "mariadb-server")
    process.run("mariadb-install-db", [installer, *shared, "--skip-test-db"])
    grant = folder / "grant.sql"
    grant.write_text(
        f"GRANT ALL ON *.* TO tests@'{process.HOST}' "
        f"IDENTIFIED BY '{password}' WITH GRANT OPTION;\n"
    )
    server.spawn(
        [
            _program("mariadbd", "mariadb-server"),
            *shared,
            f"--init-file={grant}",
            f"--bind-address={process.HOST}",
            f"--port={port}",
            "--socket=mariadb.sock",
        ]
    )
    server.wait_until(lambda: "ready for connections" in server.read_log())
    return f"mysql+pymysql://tests:{password}@{process.HOST}:{port}"


def s3(stack, folder):
    """Return the URL of a new S3 server, which takes any key."""
    server = _server(stack, "s3", folder)
    port = process.free_port()
    moto = wsgi_servers.program(sys.executable, "moto_server")
    server.spawn([moto, "-H", process.HOST, "-p", str(port)])
    server.wait_until(lambda: process.listens(port))
    return f"http://{process.HOST}:{port}"


def _install_swift():
    """Keep it apart: Glance's libraries would all load its eventlet."""
    name = f"{_SWIFT.replace('==', '-')}-{sys.implementation.cache_tag}"
    folder = distributions.cache_folder() / name
    if not (folder / "complete").exists():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade"]
        # Unlike a server, pip needs the proxy settings.
        process.run("pip", [*pip, f"--target={folder}", _SWIFT], os.environ)
        (folder / "complete").touch()
    return folder


def swift(stack, folder, credentials):
    """Return the URL of a new Swift, which asks Keystone about each token."""
    server = _server(stack, "swift", folder)
    port = process.free_port()
    options = {
        "auth_type": "password",
        "www_authenticate_uri": credentials["auth_url"],
        **credentials,
    }
    program = pathlib.Path(__file__).with_name("swift_server.py")
    server.spawn(
        [sys.executable, "-P", program, str(port), json.dumps(options)],
        {"PYTHONPATH": str(_install_swift())},
    )
    server.wait_until(lambda: process.listens(port))
    return f"http://{process.HOST}:{port}"


def rabbitmq(stack, folder):
    """Return the transport URL of a new broker."""
    port, mapper_port = process.free_port(), process.free_port()
    password = secrets.token_hex(12)
    # Left to itself, Erlang starts a port mapper that stays for ever.
    mapper = _server(stack, "epmd", folder)
    mapper.spawn(
        [
            _program("epmd", "rabbitmq-server"),
            *("-address", process.HOST, "-port", str(mapper_port)),
        ]
    )
    mapper.wait_until(lambda: process.listens(mapper_port))
    (folder / "plugins").write_text("[].\n")
    (folder / "rabbitmq.conf").write_text(
        f"listeners.tcp.default = {process.HOST}:{port}\n"
        f"distribution.listener.interface = {process.HOST}\n"
        f"default_user = tests\ndefault_pass = {password}\n"
    )
    server = _server(stack, "rabbitmq", folder)
    server.spawn(
        [_program("rabbitmq-server", "rabbitmq-server")],
        {
            "HOME": str(folder),
            "ERL_EPMD_PORT": str(mapper_port),
            "RABBITMQ_NODENAME": f"tests{port}@localhost",
            "RABBITMQ_DIST_PORT": str(process.free_port()),
            "RABBITMQ_CONF_ENV_FILE": str(folder / "absent"),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_LOG_BASE": str(folder),
            "RABBITMQ_LOGS": "-",
            # One scheduler that does not spin while it waits.
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": (
                "+S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none"
            ),
        },
    )
    server.wait_until(lambda: process.listens(port))
    return f"rabbit://tests:{password}@{process.HOST}:{port}/"
