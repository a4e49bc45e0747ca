"""Read the commands out of the project's Markdown pages."""

import pathlib
import re
import shlex
import subprocess
import textwrap

import glance_catalog

ROOT = pathlib.Path(glance_catalog.__file__).parent.parent


def section(text, heading):
    (body,) = re.findall(
        rf"(?ms)^## {re.escape(heading)}\n(.*?)(?=^## |\Z)", text
    )
    return body


def blocks(text, language):
    found = re.findall(rf"(?ms)^ *```{language}\n(.*?)^ *```$", text)
    return [textwrap.dedent(block) for block in found]


def console_commands(text):
    """Return what follows each "$ " prompt, to the end of the command."""
    commands = []
    for block in blocks(text, "console"):
        lines = iter(block.splitlines())
        for line in lines:
            if line.startswith("$ "):
                command = line[2:]
                while not _is_whole(command):
                    more = next(lines, None)
                    if more is None:
                        raise AssertionError(f"This never ends: {command}")
                    command += "\n" + more
                commands.append(command)
    return commands


def _is_whole(command):
    parsed = subprocess.run(["bash", "-nc", command], capture_output=True)
    return not (command.endswith("\\") or parsed.returncode or parsed.stderr)


def script(commands):
    """Return bash that shows each command, and ends at the first failure."""
    steps = [
        f"printf '\\n$ %s\\n' {shlex.quote(command)}\n"
        f'{command}\n_status=$?; [ $_status = 0 ] || exit "$_status"'
        for command in commands
    ]
    return "\n".join(["set -o pipefail", "exec 2>&1", *steps])
