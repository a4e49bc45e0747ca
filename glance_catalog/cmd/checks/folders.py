"""Checks that no file store lies where Glance deletes its scratch files."""

from glance_catalog.cmd.checks import results
from glance_catalog.host.stores import folders


def check() -> results.Result:
    folders.register_options()
    mistakes = [
        f"[{reserved}] filesystem_store_datadir is a folder of the store "
        f"'{store}', so clean-up there deletes the data of images."
        for reserved in (folders.STAGING, folders.TASKS)
        for store in folders.stores_sharing(reserved)
    ]
    if mistakes:
        return results.failure(
            f"{' '.join(mistakes)} Give it a folder of its own."
        )
    return results.success()
