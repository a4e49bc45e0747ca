"""Checks what the operator's policy rules cost."""

from glance_catalog.cmd.checks import results
from glance_catalog.host import contexts
from glance_catalog.resources import image_access


def check() -> results.Result:
    context = contexts.make("some-project", ["member", "reader"])
    member = image_access.Viewer(context)
    if member.needs_image_checks:
        return results.warning(
            "The get_image policy rule has a check that must be run image by "
            "image. Counting and search are slow, and are refused past "
            f"{image_access.MAX_POLICY_CHECKS} such images. Keep to roles "
            "and plain comparisons, as in 'x86_64':%(architecture)s."
        )
    if member.policy_may_hide:
        return results.warning(
            "The get_image policy rule hides images that Glance's default "
            "shows, so each search and count first looks them up in SQL. "
            "That is slow if they are many. Where you can, hide images by "
            "their visibility instead."
        )
    return results.success()
