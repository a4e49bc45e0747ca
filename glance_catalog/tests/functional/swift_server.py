"""Swift's four servers in one process, in the current folder, behind Keystone.

Arguments: the port, and keystonemiddleware's options as JSON.
"""

import eventlet

eventlet.monkey_patch(all=False, socket=True, select=True, thread=True)

import json
import os
import sys

from eventlet import wsgi
from keystonemiddleware import auth_token
from swift.common import utils

utils.HASH_PATH_SUFFIX = b"tests"

from swift.account import server as account
from swift.common import http_protocol
from swift.common import ring
from swift.common.middleware import dlo
from swift.common.middleware import keystoneauth
from swift.common.middleware import listing_formats
from swift.container import server as container
from swift.obj import mem_server
from swift.proxy import server as proxy

HOST = "127.0.0.1"
CONF = {
    "swift_dir": ".",
    "devices": os.getcwd(),
    "mount_check": "false",
    "account_autocreate": "true",
    "node_timeout": "300",
    "client_timeout": "300",
    "log_address": os.devnull,
}


def serve(listener, application):
    wsgi.server(
        listener, application, protocol=http_protocol.SwiftHttpProtocol
    )


def start_back_end(name, make):
    listener = eventlet.listen((HOST, 0))
    builder = ring.RingBuilder(1, 1, 0)
    place = {"ip": HOST, "port": listener.getsockname()[1], "device": "disk"}
    builder.add_dev({"region": 0, "zone": 0, "weight": 1, **place})
    builder.rebalance()
    builder.get_ring().save(f"{name}.ring.gz")
    eventlet.spawn(serve, listener, make(CONF))


def main(port, options):
    os.mkdir("disk")
    start_back_end("account", account.AccountController)
    start_back_end("container", container.ContainerController)
    # In memory, because not every filesystem has extended attributes.
    start_back_end("object", mem_server.ObjectController)
    application = dlo.filter_factory({})(proxy.Application(CONF))
    application = listing_formats.filter_factory({})(application)
    roles = {"operator_roles": "member,admin"}
    application = keystoneauth.filter_factory(roles)(application)
    # With no cache, a token that is revoked is refused at once.
    checks = {"delay_auth_decision": True, "token_cache_time": -1}
    application = auth_token.AuthProtocol(application, {**options, **checks})
    serve(eventlet.listen((HOST, port)), application)


if __name__ == "__main__":
    main(int(sys.argv[1]), json.loads(sys.argv[2]))
