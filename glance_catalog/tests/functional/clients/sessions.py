"""Logs a test's user in as an application would."""

from keystoneauth1 import session
from keystoneauth1.identity import v3
import requests

from glance_catalog.tests.functional import services


def log_in(who):
    credentials = services.keystone().credentials(services.user(who))
    direct = requests.Session()
    direct.trust_env = False
    return session.Session(auth=v3.Password(**credentials), session=direct)
