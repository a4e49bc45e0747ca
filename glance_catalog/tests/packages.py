"""Make packages of resource types visible, as installing them would."""

import pathlib
import re
import shutil
import subprocess
import sys

from glance_catalog.resources import registry

ROOT = pathlib.Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
GUIDE = ROOT / "docs" / "resource-plugins.md"


def declare(folder, entry_points):
    """Put a distribution with {name: "module:Class"} in a folder."""
    info = pathlib.Path(folder, "more_types-1.0.dist-info")
    info.mkdir()
    (info / "METADATA").write_text("Name: more-types\nVersion: 1.0\n")
    lines = [f"{name} = {value}" for name, value in entry_points.items()]
    (info / "entry_points.txt").write_text(
        "\n".join([f"[{registry.NAMESPACE}]", *lines])
    )


def install_examples(folder):
    """Install the example package into a folder, with pip and no network."""
    # From a copy, since building leaves files behind.
    source = shutil.copytree(EXAMPLES, pathlib.Path(folder, "source"))
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--quiet", "--no-index"]
        + ["--no-deps", "--no-build-isolation", "--target", folder, source],
        check=True,
        capture_output=True,
    )


def guide_file(name):
    """Return the guide's block of code whose first line names a file."""
    pattern = rf"^```\w+\n(# {re.escape(name)}\n.*?)^```"
    return re.search(pattern, GUIDE.read_text(), re.M | re.S)[1]
