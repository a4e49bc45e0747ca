"""Start engines that belong to one test or benchmark."""

import contextlib

from glance_catalog.demo import engines
from glance_catalog.demo import process


@contextlib.contextmanager
def cluster(name, size, **options):
    """Yield the running nodes (engines.Engine) of a new cluster."""
    ports = {f"node-{number}": process.free_port() for number in range(size)}
    voters = (
        "cluster.initial_master_nodes"
        if name.startswith("elasticsearch")
        else "cluster.initial_cluster_manager_nodes"
    )
    shared = {
        "discovery.type": None,
        "discovery.seed_hosts": [
            f"{process.HOST}:{port}" for port in ports.values()
        ],
        voters: list(ports),
    }
    with contextlib.ExitStack() as stack:
        nodes = []
        for node_name, port in ports.items():
            own = {"node.name": node_name, "transport.port": port}
            node = engines.Engine(name, settings=shared | own, **options)
            nodes.append(stack.enter_context(node))
            node.launch()
        for node in nodes:
            node.wait()
        whole = f"{nodes[0].url}/_cluster/health?wait_for_nodes={size}"
        nodes[0].wait_until(lambda: process.answers(f"{whole}&timeout=5s"))
        yield nodes
