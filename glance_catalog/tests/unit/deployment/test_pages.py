"""The pages stay in step with the code, and their examples can fail."""

import subprocess

import testtools

from glance_catalog import conf
from glance_catalog.tests.fixtures import doc_pages

_PAGE = """
```console
$ name='two
words'
$ echo "$name" \\
    and more
sample output, which is no command
$ cat <<END
$name
END
```

```sh
$ exit 9
```

```console
$ false | true
$ echo too far
```
"""


class PagesTest(testtools.TestCase):
    def test_examples_share_a_shell_and_end_at_the_first_failure(self):
        commands = doc_pages.console_commands(_PAGE)
        self.assertEqual(5, len(commands))
        done = subprocess.run(
            ["bash", "-c", doc_pages.script(commands)],
            capture_output=True,
            text=True,
        )
        self.assertEqual(1, done.returncode)
        self.assertIn("two\nwords and more\n", done.stdout)
        self.assertNotIn("too far", done.stdout)

    def test_output_is_told_from_commands(self):
        self.assertEqual(
            ["sample output, which is no command"],
            doc_pages.console_output(_PAGE),
        )

    def test_configuration_page_names_every_option(self):
        page = (doc_pages.ROOT / "docs" / "configuration.md").read_text()
        missing = [
            option.name
            for group, options in conf.list_opts()
            if group.startswith("catalog")
            for option in options
            if f"`{option.name}`" not in page
        ]
        self.assertEqual([], missing)
