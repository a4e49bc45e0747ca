"""Loads Glance's configuration in programs other than glance-api."""

from collections.abc import Sequence
import os

from glance import notifier
from glance.common import config
from oslo_config import cfg
from oslo_log import log as logging

import glance_catalog
from glance_catalog import conf

USES = (
    "glance.common.config:set_config_defaults",
    "glance.notifier:set_defaults",
)


def load(
    args: Sequence[str] = (),
    *,
    prog: str | None = None,
    to_stderr: bool = False,
) -> None:
    """Read glance-api.conf as glance-api would, and set up logging.

    --config-file and --config-dir come first, then OS_GLANCE_CONFIG_DIR,
    then oslo.config's usual folders.
    """
    folder = os.environ.get("OS_GLANCE_CONFIG_DIR", "").strip()
    if folder:
        files = [os.path.join(folder, "glance-api.conf")]
    else:
        files = cfg.find_config_files(project="glance", prog="glance-api")
    logging.register_options(conf.CONF)
    if to_stderr:
        conf.CONF.set_default("use_stderr", True)
    config.set_config_defaults()
    notifier.set_defaults()
    conf.CONF(
        list(args),
        project="glance",
        prog=prog,
        version=glance_catalog.__version__,
        default_config_files=files,
        default_config_dirs=cfg.find_config_dirs(
            project="glance", prog="glance-api"
        ),
    )
    logging.setup(conf.CONF, "glance")
