"""POST /v2/index."""

import webob

from glance_catalog.api import bodies
from glance_catalog.engine import client
from glance_catalog.indexing import actions
from glance_catalog.indexing import manual


def write(request: webob.Request) -> webob.Response:
    client.get()
    batch = actions.parse(bodies.read_json(request, actions.MAX_BODY_BYTES))
    failures = manual.apply(batch)
    verbs = set() if failures else {action.verb for action in batch}
    if verbs == {"delete"}:
        return webob.Response(status=204)
    failed = {failure.action.position for failure in failures}
    answer = {
        "success": len(batch) - len(failures),
        "failed": len(failures),
        "errors": [
            {
                "position": failure.action.position,
                "action": failure.action.verb,
                "type": failure.action.doc_type,
                "id": failure.action.doc_id,
                "status": failure.status,
                "message": failure.message,
            }
            for failure in failures
        ],
        # The only way to learn an id that was made up.
        "ids": [a.doc_id for a in batch if a.position not in failed],
    }
    return bodies.json_response(answer, 201 if verbs == {"create"} else 200)
