"""python-searchlightclient, in a virtual environment of its own."""

import fcntl
import pathlib
import subprocess
import sys
import sysconfig

from glance_catalog.demo import distributions
from glance_catalog.tests.functional import nodes

# Its pin of PrettyTable is what keeps it out of our own environment.
_PACKAGES = ("python-searchlightclient==2.1.1", "prettytable==0.7.2")
_PRINT_SITE = "import sysconfig; print(sysconfig.get_path('purelib'))"


def environment(folder):
    """Return the Python of a new environment that has the old client.

    Its other dependencies, such as the openstack program, are ours.
    """
    nodes.run([sys.executable, "-m", "venv", "--without-pip", folder])
    python = folder / "bin" / "python"
    site = pathlib.Path(nodes.run([python, "-c", _PRINT_SITE]).stdout.strip())
    paths = (_downloaded(), sysconfig.get_path("purelib"))
    (site / "packages.pth").write_text("".join(f"{p}\n" for p in paths))
    return python


def _downloaded():
    target = distributions.cache_folder() / _PACKAGES[0].replace("==", "-")
    target.mkdir(parents=True, exist_ok=True)
    with (target / "installed").open("a+") as mark:
        fcntl.flock(mark, fcntl.LOCK_EX)
        mark.seek(0)
        if not mark.read():
            pip = [sys.executable, "-m", "pip", "install", "--no-deps"]
            subprocess.run(
                [*pip, "--quiet", "--upgrade", "--target", target, *_PACKAGES],
                check=True,
            )
            mark.write("yes")
    return target
