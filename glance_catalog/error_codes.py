"""Every code that an error can have. A released code never changes.

The manual has a table row for each, and a test holds the two together.
"""

# Any route.
BODY_INVALID = "catalog.body.invalid"
CONFLICT = "catalog.conflict"
DATABASE_OUTDATED = "catalog.database.outdated"
FORBIDDEN = "catalog.forbidden"
GONE = "catalog.gone"
INTERNAL = "catalog.internal"
METHOD_NOT_ALLOWED = "catalog.method.not_allowed"
METHOD_NOT_IMPLEMENTED = "catalog.method.not_implemented"
NOT_FOUND = "catalog.not_found"
PIPELINE_INVALID = "catalog.pipeline.invalid"
POLICY_UNAVAILABLE = "catalog.policy.unavailable"
REQUEST_INVALID = "catalog.request.invalid"
REQUEST_TOO_LARGE = "catalog.request.too_large"
UNAVAILABLE = "catalog.unavailable"

# Listing.
FILTER_INVALID = "catalog.filter.invalid"
FILTER_LIMIT = "catalog.filter.limit"
FILTER_TOO_COSTLY = "catalog.filter.too_costly"
MARKER_INVALID = "catalog.marker.invalid"

# Import.
IMAGE_NOT_FOUND = "catalog.image.not_found"
IMPORT_FORBIDDEN = "catalog.import.forbidden"
IMPORT_IMAGE_DELETED = "catalog.import.image_deleted"
IMPORT_IN_PROGRESS = "catalog.import.in_progress"
IMPORT_INVALID = "catalog.import.invalid"
IMPORT_NOT_FOUND = "catalog.import.not_found"
IMPORT_NOT_RUNNING = "catalog.import.not_running"
IMPORT_STAGING_UNSAFE = "catalog.import.staging_unsafe"
IMPORT_STORE_READ_ONLY = "catalog.import.store_read_only"
IMPORT_STORE_UNKNOWN = "catalog.import.store_unknown"
IMPORT_WRONG_STATUS = "catalog.import.wrong_status"

# Removing a copy from a store.
REMOVAL_BUSY = "catalog.removal.busy"
REMOVAL_DATA_LEFT = "catalog.removal.data_left"
REMOVAL_IN_PROGRESS = "catalog.removal.in_progress"
REMOVAL_INTERRUPTED = "catalog.removal.interrupted"
REMOVAL_INVALID = "catalog.removal.invalid"
REMOVAL_NO_COPY = "catalog.removal.no_copy"
REMOVAL_NO_WHOLE_COPY = "catalog.removal.no_whole_copy"
REMOVAL_NOT_FOUND = "catalog.removal.not_found"
REMOVAL_REFUSED = "catalog.removal.refused"
REMOVAL_SHARED_DATA = "catalog.removal.shared_data"
REMOVAL_STORE_DOWN = "catalog.removal.store_down"
REMOVAL_TOO_MANY = "catalog.removal.too_many"
REMOVAL_WRONG_STATUS = "catalog.removal.wrong_status"

# Search and indexing.
ACTION_INVALID = "catalog.action.invalid"
ENGINE_NOT_CONFIGURED = "catalog.engine.not_configured"
ENGINE_UNAVAILABLE = "catalog.engine.unavailable"
INDEX_BEHIND = "catalog.index.behind"
INDEX_MISSING = "catalog.index.missing"
INDEX_OUTDATED = "catalog.index.outdated"
QUERY_INVALID = "catalog.query.invalid"
QUERY_OVER_LIMIT = "catalog.query.over_limit"
QUERY_REFUSED = "catalog.query.refused"
QUERY_SYNTAX = "catalog.query.syntax"
QUERY_UNSUPPORTED = "catalog.query.unsupported"
SEARCH_UNCOUNTABLE = "catalog.search.uncountable"
SOURCE_UNAVAILABLE = "catalog.source.unavailable"
TYPE_FAULTY = "catalog.type.faulty"
TYPE_UNKNOWN = "catalog.type.unknown"

ALL = frozenset(code for name, code in vars().items() if name.isupper())
