"""The Python client; it imports no server code."""

from glance_catalog.client.errors import ClientError
from glance_catalog.client.errors import ImportFailed
from glance_catalog.client.errors import NotOffered
from glance_catalog.client.errors import Refused
from glance_catalog.client.filters import one_of
from glance_catalog.client.models import Builds
from glance_catalog.client.models import Facet
from glance_catalog.client.models import Hit
from glance_catalog.client.models import Progress
from glance_catalog.client.models import Results
from glance_catalog.client.models import SourceProgress
from glance_catalog.client.models import StoreProgress
from glance_catalog.client.models import Suggestion
from glance_catalog.client.regions import AllRegions
from glance_catalog.client.regions import Merged
from glance_catalog.client.store_models import BatchProgress
from glance_catalog.client.store_models import ImageOutcome
from glance_catalog.client.store_models import StoreReport
from glance_catalog.client.store_models import StoreUsage
from glance_catalog.client.v2 import Client

__all__ = [
    "AllRegions",
    "BatchProgress",
    "Builds",
    "Client",
    "ClientError",
    "Facet",
    "Hit",
    "ImageOutcome",
    "ImportFailed",
    "Merged",
    "NotOffered",
    "Progress",
    "Refused",
    "Results",
    "SourceProgress",
    "StoreProgress",
    "StoreReport",
    "StoreUsage",
    "Suggestion",
    "one_of",
]
