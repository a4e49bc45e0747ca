"""Lets Glance's controller admit an import, and the plugin carry it out.

The controller checks status, policy, quota and URI, takes the lock, records
the task and proxies to the staging node. This instance of it has a gateway
that hands the task to the plugin instead of to Glance's flow.
"""

from collections.abc import Callable
import copy
import functools
import types
from typing import Any, Protocol

from glance.api.v2 import images
from glance.api.v2 import policy as api_policy
from glance.common import exception
from keystoneauth1 import exceptions as ksa_exceptions
from keystoneauth1 import session
from keystoneauth1 import token_endpoint
from oslo_config import cfg
from oslo_log import log as logging
import webob
import webob.exc

from glance_catalog import background
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.host import policy
from glance_catalog.host import releases
from glance_catalog.host.import_flow import domain

LOG = logging.getLogger(__name__)

USES = (
    "glance.api.v2.images:ImagesController._bust_import_lock",
    "glance.api.v2.images:ImagesController._proxy_request_to_host",
    "glance.api.v2.images:ImagesController.import_image",
    "glance.api.v2.images:ImagesController.is_proxyable",
    "glance.api.v2.policy:ImageAPIPolicy.check",
    "glance.api.v2.policy:ImageAPIPolicy.copy_image",
    "glance.api.v2.policy:ImageAPIPolicy.get_image",
    "glance.api.v2.policy:ImageAPIPolicy.modify_image",
    "glance.common.exception:Forbidden",
    "glance.common.exception:Conflict",
    "glance.common.exception:NotFound",
    "glance.gateway:Gateway.get_task_executor_factory",
    "glance.gateway:Gateway.get_task_factory",
)
_CONTROLLER = "glance.api.v2.images:ImagesController"
PATCHES = {
    f"{_CONTROLLER}.import_image": (
        "executor_factory.new_task_executor",
        "self._enforce_import_lock",
        "self._proxy_request_to_host",
        "self.gateway.get_task_executor_factory",
        "self.gateway.get_task_factory",
        "task_factory.new_task",
    ),
    f"{_CONTROLLER}._enforce_import_lock": ("self._bust_import_lock",),
    "glance.domain:Task.run": ("executor.begin_processing",),
}
SIGNATURES = {
    f"{_CONTROLLER}._bust_import_lock": (
        "self, admin_image_repo, admin_task_repo, image, task, task_id"
    ),
    f"{_CONTROLLER}._proxy_request_to_host": "self, image, req, body",
}

_REQUEST_ID = "x-openstack-request-id"


class ImportHandler(Protocol):
    """The plugin's side of an admission. It may refuse at the lock."""

    def is_under_way(self, task_id: str) -> bool:
        """Whether that other import of the image is recorded, and not over."""

    def before_lock(self, task_id: str, stores: list[str]) -> None: ...

    def after_lock(self) -> Callable[[], None]:
        """Return the work, which is run in Glance's pool of task threads."""


class _Controller(images.ImagesController):
    def _bust_import_lock(
        self, image_repo: Any, task_repo: Any, image: Any, task: Any, lock: str
    ) -> None:
        """Glance breaks a lock with no task, yet saves the task second."""
        if task is None and self.gateway.handler.is_under_way(lock):
            raise exception.Conflict("Image has active task")
        super()._bust_import_lock(image_repo, task_repo, image, task, lock)

    def _proxy_request_to_host(
        self, image: Any, req: Any, body: Any = None
    ) -> str:
        """Relay the staging node's refusal, which Glance turns into a 500."""
        url = f"{self.is_proxyable(image)}{req.path}"
        # Glance 32's own client needs an option that keystonemiddleware 14
        # does not have.
        auth = token_endpoint.Token(url, req.context.auth_token)
        try:
            answer = session.Session(auth=auth).post(
                url,
                json=body,
                headers={"Accept": "application/json"},
                timeout=60,
                raise_exc=False,
            )
        except ksa_exceptions.ConnectionError as error:
            LOG.error("Could not pass an import on to %s: %s", url, error)
            raise webob.exc.HTTPGatewayTimeout(
                "The node that holds the staged data is unavailable."
            ) from None
        if _REQUEST_ID in answer.headers:
            req.context.request_id = answer.headers[_REQUEST_ID]
        if not answer.ok:
            raise _relayed(answer)
        return image.image_id


def _relayed(answer: Any) -> Exception:
    try:
        told = answer.json()["error"]
        error = errors.CatalogError(told["message"], code=told["code"])
    except (ValueError, KeyError, TypeError):
        kind = webob.exc.status_map.get(answer.status_code)
        return (kind or webob.exc.HTTPBadGateway)(
            "The node that holds the staged data refused the import."
        )
    error.status = answer.status_code
    if "Location" in answer.headers and answer.status_code == 409:
        return webob.exc.HTTPConflict(error.message)
    return error


@background.per_process
def controller() -> Any:
    return _Controller(policy_enforcer=policy.enforcer())


class _Gateway:
    """Glance's gateway for one request, being its own task factories."""

    def __init__(self, handler: ImportHandler, context: Any) -> None:
        self.handler = handler
        self._real = controller().gateway
        self._tasks = self._real.get_task_factory(context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def get_task_factory(self, context: Any) -> "_Gateway":
        return self

    def get_task_executor_factory(self, *args: Any, **kw: Any) -> "_Gateway":
        return self

    def new_task(self, **fields: Any) -> Any:
        task = self._tasks.new_task(**fields)
        self.handler.before_lock(task.task_id, task.task_input["backend"])
        return task

    def new_task_executor(self, context: Any) -> Any:
        work = releases.keeping_the_worker()(self.handler.after_lock())
        return types.SimpleNamespace(begin_processing=lambda task_id: work())


def admit(
    request: webob.Request,
    image_id: str,
    body: dict[str, Any],
    handler: ImportHandler,
) -> None:
    """Raise Glance's refusal, if any. ``body`` alone names the stores."""
    own = copy.copy(controller())
    own.gateway = _Gateway(handler, request.context)
    plain = request.copy_get()
    plain.headers.pop("X-Image-Meta-Store", None)
    plain.context = request.context
    try:
        own.import_image(plain, image_id, body)
    except KeyError as error:
        # For a copy, Glance takes it that each location names its store.
        if error.args != ("store",):
            raise
        raise webob.exc.HTTPConflict(
            "The image cannot be copied while it has a location that belongs "
            "to no store. An operator must enable that store, or remove the "
            "location."
        ) from None


def require_may_import(context: Any, image: Any, is_copy: bool | None) -> None:
    """Apply the rule that admits such an import; for None, either rule."""
    rules = api_policy.ImageAPIPolicy(context, image, policy.enforcer())
    try:
        if is_copy or (is_copy is None and rules.check("copy_image")):
            rules.copy_image()
        else:
            rules.modify_image()
    except exception.Forbidden as error:
        raise webob.exc.HTTPForbidden(error.msg) from None


def may_read(context: Any, image: Any) -> bool:
    rules = api_policy.ImageAPIPolicy(context, image, policy.enforcer())
    return rules.check("get_image")


def enabled_methods() -> list[str]:
    return cfg.CONF.enabled_import_methods


def patches_locations() -> bool:
    """Whether Glance lets a PATCH remove a location, and with it the data."""
    return cfg.CONF.show_multiple_locations


def find(context: Any, image_id: str, *, for_reading: bool = False) -> Any:
    """Return the image if the caller may know of it."""
    missing = functools.partial(
        errors.NotFound,
        f"No image found with ID {errors.quote(image_id)}.",
        code=error_codes.IMAGE_NOT_FOUND,
    )
    # Glance's ids are ASCII, and a database may choke on anything else.
    if not (image_id.isascii() and image_id.isprintable()):
        raise missing()
    try:
        image = domain.get(context, image_id)
        if for_reading:
            rules = api_policy.ImageAPIPolicy(
                context, image, policy.enforcer()
            )
            rules.get_image()
    except (exception.NotFound, webob.exc.HTTPNotFound):
        raise missing() from None
    return image
