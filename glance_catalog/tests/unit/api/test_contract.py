"""The start-up check knows every name of Glance that the plugin uses."""

import ast
import importlib
import pathlib
import pkgutil

import testtools

from glance_catalog import host


def names_used(source):
    """Return "module:name" for each name read from a module of Glance."""
    tree = ast.parse(source)
    modules = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if hasattr(node, "module") else ""
            for alias in node.names:
                path = prefix + alias.name
                if path.partition(".")[0] in ("glance", "glance_store"):
                    modules[alias.asname or alias.name] = path
    return {
        f"{modules[ast.unparse(node.value)]}:{node.attr}"
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and ast.unparse(node.value) in modules
    }


class UsesTest(testtools.TestCase):
    def test_names_are_found_under_each_form_of_import(self):
        self.assertEqual(
            {"glance.db:get_api", "glance.api.policy:Enforcer"},
            names_used(
                "import glance.db, os\n"
                "from glance.api import policy as rules\n"
                "glance.db.get_api(rules.Enforcer.check, os.sep)"
            ),
        )

    def test_each_module_lists_what_it_uses(self):
        unlisted = {}
        for found in pkgutil.walk_packages(host.__path__, f"{host.__name__}."):
            module = importlib.import_module(found.name)
            listed = {
                f"{path}:{name.partition('.')[0]}"
                for use in getattr(module, "USES", ())
                for path, name in [use.split(":")]
            }
            used = names_used(pathlib.Path(module.__file__).read_text())
            if used - listed:
                unlisted[found.name] = sorted(used - listed)
        self.assertEqual({}, unlisted)
