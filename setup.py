"""Adds the .pth file that gives the stock glance-manage our subcommands."""

import os

import setuptools
from setuptools.command import build_py

HOOK = "glance_catalog_manage.pth"


class BuildWithHook(build_py.build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            top = self.get_finalized_command("install").install_lib
        else:
            top = self.build_lib
        self.mkpath(top)
        self.copy_file(HOOK, os.path.join(top, HOOK))


setuptools.setup(cmdclass={"build_py": BuildWithHook})
