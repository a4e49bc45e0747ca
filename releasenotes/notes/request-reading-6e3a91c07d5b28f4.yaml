---
fixes:
  - |
    Listings with many tags or filters no longer grow the worker's memory, and
    nested ``filters`` or ``range`` aggregations that would pass the limit on
    buckets are refused before they reach the engine.
  - |
    Query strings read negative bounds (``cores:>-1``) and date math
    (``2024-05-01||+1M``) correctly, and ``minimum_should_match`` applies to a
    query in brackets. In ``q``, a time zone may have lost its ``+`` in the URL.
  - |
    In a search, a time stands for its whole hour, minute or second, as a month
    does, and date math starts from an instant. ``"20240305"`` is a day, not
    milliseconds, and ``2024-03-05-05:00`` is refused.
  - |
    In a search's URL, ``sort``, ``_source`` and other lists may be JSON,
    ``visibility`` may be repeated, and a list may pass 300 characters. JSON
    there is checked as a body is.
  - |
    A search with ``sort=-size``, ``size desc`` or ``size:dsc`` gets 400. It
    sorted by a custom property of that name.
  - |
    ``POST /v2/index`` refuses an image whose ``is_public`` contradicts its
    ``visibility``, or that gives one property two values.
  - |
    A malformed ``charset`` in ``Content-Type`` no longer gives 500, and over
    512 KiB of URL parameters in a listing or search get 400.
  - |
    Date math in a range on a field that is not a date gets 400. It was
    compared as text.
  - |
    The ``time_zone`` ``localtime``, which meant the server's zone, gets 400.
    A zone that the engine does not know is named as the cause of its refusal.
