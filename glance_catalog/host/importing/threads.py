"""Threads for calls that may never return, such as those to a store."""

from collections.abc import Callable
from concurrent import futures
import threading
from typing import Any, TypeVar

from oslo_context import context as oslo_context

T = TypeVar("T")


def spawn(function: Callable[..., T], *args: Any) -> futures.Future[T]:
    """Use no pool: a hung call would keep its slot, and block the exit."""
    future: futures.Future[T] = futures.Future()
    context = oslo_context.get_current()

    def run() -> None:
        if context is not None:
            context.update_store()  # For the request id in the log.
        try:
            future.set_result(function(*args))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="catalog-import", daemon=True).start()
    return future
