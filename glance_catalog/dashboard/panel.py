"""The panel's entries in Horizon's menu."""

from typing import Any

from django.utils.translation import gettext_lazy as _
import horizon

from glance_catalog.dashboard import connections


class ImageCatalog(horizon.Panel):
    name = _("Image Catalog")
    slug = "image_catalog"
    permissions = ("openstack.services.image",)
    policy_rules: tuple[Any, ...] = (("image", "get_images"),)

    def allowed(self, context: dict[str, Any]) -> bool:
        request = context["request"]
        return (
            bool(request.user.project_id)
            and super().allowed(context)
            and connections.may_have_plugin(request)
        )


class AdminImageCatalog(ImageCatalog):
    # Rules in one tuple must all pass.
    policy_rules = ((("image", "context_is_admin"), ("image", "get_images")),)
    # Horizon wraps the views of a URL module in its panel's checks.
    urls = "admin_urls"
