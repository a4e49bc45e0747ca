"""Commands for the ``openstack`` program."""
