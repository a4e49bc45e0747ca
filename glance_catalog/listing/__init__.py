"""GET /v2/images: query string, filters, SQL, page."""
