openapi: 3.1.0
info:
  title: glance-catalog
  version: "1.1"
  summary: Fast listing, multi-store import and search for OpenStack Glance
  description: |
    The routes that the plugin serves on Glance's endpoint. All other requests
    go to Glance, and so do those for a feature that is switched off.
    `GET /v2/info/catalog` says what a cloud offers.

    A cloud may also run search as a service of its own. That service answers
    only the paths that list it under `servers`. Its version documents, its
    health check and its `/v1` routes are not described here.

    Requests are described in their usual form. A search also takes numbers and
    booleans as strings, and `null` for a key that is absent. A request that
    fits its schema can still get 400, for example if a value does not fit its
    field.

    Later releases may add keys to answers, and error codes.
  license: {name: Apache 2.0, identifier: Apache-2.0}
servers:
  - &glance
    url: "{endpoint}"
    variables:
      endpoint:
        description: The endpoint of the `image` service in Keystone's catalog.
        default: http://127.0.0.1:9292
security:
  - token: []
tags:
  - {name: listing, description: List images from Glance's database.}
  - {name: import, description: Put copies of images into stores and take them out.}
  - {name: search, description: Search the index.}
  - {name: info, description: Learn what a cloud offers.}

paths:
  /v2/images:
    get:
      operationId: listImages
      tags: [listing]
      summary: List images
      parameters:
        - $ref: "#/components/parameters/filters"
        - $ref: "#/components/parameters/member_status"
        - $ref: "#/components/parameters/page_limit"
        - $ref: "#/components/parameters/marker"
        - $ref: "#/components/parameters/page_sort"
        - $ref: "#/components/parameters/sort_key"
        - $ref: "#/components/parameters/sort_dir"
        - name: with_count
          in: query
          description: Add `count`, the number of matches on all pages.
          schema: {type: boolean, default: false}
          example: true
      responses:
        "200":
          description: One page of images.
          content: {application/json: {schema: {$ref: "#/components/schemas/ImageList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/images/{image_id}/import:
    parameters:
      - $ref: "#/components/parameters/image_id"
    post:
      operationId: startImport
      tags: [import]
      summary: Start an import
      description: |
        Choose the stores in one way: by `stores`, by `all_stores` or by the
        header. Without any of them, the default store is used.
      parameters:
        - name: X-Image-Meta-Store
          in: header
          description: The one store to import into.
          schema: {type: string}
        - name: Prefer
          in: header
          description: |
            With `wait=2`, the call may wait two seconds for the import's end,
            if the caller may read its progress. It never waits longer for it.
          schema: {type: string}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/ImportRequest"}
            examples:
              vendor:
                summary: Download and unpack a vendor's file
                value:
                  method:
                    name: web-download
                    uri: https://mirror.example.org/9/example-9.raw.xz
                    decompress: true
                  all_stores: true
      responses:
        "200":
          description: The import has ended during the wait, and may have failed.
          content: {application/json: {schema: {$ref: "#/components/schemas/Import"}}}
        "202":
          description: The import has started, and its progress can be read.
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        "410": {$ref: "#/components/responses/Gone"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}
        "504": {$ref: "#/components/responses/GatewayTimeout"}
    get:
      operationId: showImport
      tags: [import]
      summary: Show the progress of the image's last import
      description: Only the image's owner and admins may call this.
      responses:
        "200":
          description: The import, whether it is running or has ended.
          content: {application/json: {schema: {$ref: "#/components/schemas/Import"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}
    delete:
      operationId: cancelImport
      tags: [import]
      summary: Cancel the running import
      responses:
        "202":
          description: The import ends within seconds, unless it finishes first.
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/copies:
    get:
      operationId: listCopies
      tags: [import]
      summary: List images with the present names of their stores
      description: |
        Under a filter on `stores`, a page can be short or empty and still have
        a `next`.
      parameters:
        - $ref: "#/components/parameters/filters"
        - $ref: "#/components/parameters/member_status"
        - $ref: "#/components/parameters/page_limit"
        - $ref: "#/components/parameters/marker"
        - $ref: "#/components/parameters/page_sort"
        - $ref: "#/components/parameters/sort_key"
        - $ref: "#/components/parameters/sort_dir"
      responses:
        "200":
          description: One page of images.
          content: {application/json: {schema: {$ref: "#/components/schemas/CopyList"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/info/stores/usage:
    get:
      operationId: showStoreUsage
      tags: [import]
      summary: Count the images and bytes of each store
      description: By default only admins may call this.
      responses:
        "200":
          description: The numbers, from Glance's records.
          content:
            application/json:
              schema:
                type: object
                required: [stores]
                properties:
                  stores: {type: array, items: {$ref: "#/components/schemas/StoreUsage"}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/stores/{store_id}/{image_id}/removal:
    parameters:
      - name: store_id
        in: path
        required: true
        schema: {type: string}
        example: fast
      - $ref: "#/components/parameters/image_id"
    post:
      operationId: startRemoval
      tags: [import]
      summary: Remove an image's copy, after another has been read whole
      description: By default only admins may call this.
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                keep:
                  description: The store whose copy must be whole.
                  type: [string, "null"]
            examples:
              move:
                summary: Rely on the copy in one store
                value: {keep: reliable}
      responses:
        "202":
          description: The record, once the removal has ended or after 2 seconds.
          content: {application/json: {schema: {$ref: "#/components/schemas/Removal"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}
    get:
      operationId: showRemoval
      tags: [import]
      summary: Show the latest removal of this copy
      responses:
        "200":
          description: The record. It is kept for an hour or more after the end.
          content: {application/json: {schema: {$ref: "#/components/schemas/Removal"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/search:
    servers: &both
      - *glance
      - url: "{search_endpoint}"
        variables:
          search_endpoint:
            description: The endpoint of the `search` service, if Keystone's catalog has one.
            default: http://127.0.0.1:9393
    get:
      operationId: searchByUrl
      tags: [search]
      summary: Search, with the request in the URL
      description: At least one parameter must be given.
      parameters:
        - $ref: "#/components/parameters/q"
        - $ref: "#/components/parameters/query"
        - $ref: "#/components/parameters/loose"
        - $ref: "#/components/parameters/fresh"
        - $ref: "#/components/parameters/type"
        - $ref: "#/components/parameters/index"
        - $ref: "#/components/parameters/all_projects"
        - $ref: "#/components/parameters/visibility"
        - $ref: "#/components/parameters/member_status"
        - $ref: "#/components/parameters/os_hidden"
        - {name: from, in: query, schema: {$ref: "#/components/schemas/From"}}
        - {name: offset, in: query, schema: {$ref: "#/components/schemas/From"}}
        - {name: size, in: query, schema: {$ref: "#/components/schemas/Size"}}
        - {name: limit, in: query, schema: {$ref: "#/components/schemas/Size"}}
        - {name: sort, in: query, schema: {$ref: "#/components/schemas/SortText"}}
        - {name: _source, in: query, schema: {$ref: "#/components/schemas/NamesText"}}
        - {name: fields, in: query, schema: {$ref: "#/components/schemas/NamesText"}}
        - {name: min_score, in: query, schema: {$ref: "#/components/schemas/MinScore"}}
        - {name: track_scores, in: query, schema: {$ref: "#/components/schemas/TrackScores"}}
        - {name: track_total_hits, in: query, schema: {$ref: "#/components/schemas/TrackTotalHits"}}
        - {name: version, in: query, schema: {$ref: "#/components/schemas/WithVersion"}}
        - {name: latest, in: query, schema: {$ref: "#/components/schemas/Latest"}}
        - {name: builds_of, in: query, schema: {$ref: "#/components/schemas/BuildsKey"}}
        - {name: suggest, in: query, schema: {type: boolean, default: false}}
        - name: search_after
          in: query
          content: {application/json: {schema: {$ref: "#/components/schemas/SortValues"}}}
        - name: post_filter
          in: query
          content: {application/json: {schema: {$ref: "#/components/schemas/Query"}}}
        - name: highlight
          in: query
          content: {application/json: {schema: {$ref: "#/components/schemas/Highlight"}}}
        - name: aggs
          in: query
          content: {application/json: {schema: {$ref: "#/components/schemas/Aggregations"}}}
        - name: aggregations
          in: query
          content: {application/json: {schema: {$ref: "#/components/schemas/Aggregations"}}}
      responses:
        "200": {$ref: "#/components/responses/Search"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "500": {$ref: "#/components/responses/Internal"}
        "501": {$ref: "#/components/responses/NotConfigured"}
        "503": {$ref: "#/components/responses/Unavailable"}
    post:
      operationId: search
      tags: [search]
      summary: Search
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/SearchRequest"}
            examples:
              loose:
                summary: What a search box sends
                value:
                  q: ubunto 22
                  loose: true
                  latest: true
                  suggest: true
                  highlight: {fields: {name: {}}}
              exact:
                summary: A query, sorted, with two fields of each hit
                value:
                  type: image
                  query:
                    bool:
                      must: {match: {name: ubuntu}}
                      filter: {range: {min_ram: {lte: 4096}}}
                  sort: [{size: {order: desc}}, name]
                  _source: [name, size]
                  version: true
              counts:
                summary: Aggregations without hits
                value:
                  size: 0
                  aggs:
                    formats:
                      terms: {field: disk_format}
                      aggs: {bytes: {sum: {field: size}}}
                    months:
                      date_histogram:
                        {field: created_at, calendar_interval: month}
                    ages:
                      date_range:
                        field: created_at
                        keyed: true
                        ranges: [{to: "2025-01-01"}, {from: "2025-01-01"}]
                    dates: {stats: {field: created_at}}
                    newest: {max: {field: created_at}}
                    untagged: {missing: {field: tags}}
      responses:
        "200": {$ref: "#/components/responses/Search"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "500": {$ref: "#/components/responses/Internal"}
        "501": {$ref: "#/components/responses/NotConfigured"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/search/facets:
    servers: *both
    get:
      operationId: listFacets
      tags: [search]
      summary: List each type's fields, and count their values
      parameters:
        - $ref: "#/components/parameters/q"
        - $ref: "#/components/parameters/query"
        - $ref: "#/components/parameters/loose"
        - $ref: "#/components/parameters/fresh"
        - $ref: "#/components/parameters/type"
        - $ref: "#/components/parameters/index"
        - $ref: "#/components/parameters/all_projects"
        - $ref: "#/components/parameters/visibility"
        - $ref: "#/components/parameters/member_status"
        - $ref: "#/components/parameters/os_hidden"
        - name: fields
          in: query
          description: List only these fields, each with its values.
          schema: {$ref: "#/components/schemas/NamesText"}
        - name: limit_terms
          in: query
          description: Values for each field. 0 stands for the maximum.
          schema: {type: integer, minimum: 0, maximum: 1000, default: 0}
        - name: exclude_options
          in: query
          description: List the fields without their values.
          schema: {type: boolean, default: false}
        - name: include_fields
          in: query
          description: If false, only `doc_count` is given.
          schema: {type: boolean, default: true}
      responses:
        "200":
          description: The facets, by the name of their type.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: {$ref: "#/components/schemas/TypeFacets"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "500": {$ref: "#/components/responses/Internal"}
        "501": {$ref: "#/components/responses/NotConfigured"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/search/suggest:
    servers: *both
    get:
      operationId: suggest
      tags: [search]
      summary: Complete or correct what is being typed
      parameters:
        - name: q
          in: query
          description: The text so far. It may be left out if `field` is given.
          schema: {type: string, maxLength: 100}
          example: ub
        - $ref: "#/components/parameters/query"
        - $ref: "#/components/parameters/loose"
        - $ref: "#/components/parameters/fresh"
        - $ref: "#/components/parameters/type"
        - $ref: "#/components/parameters/index"
        - $ref: "#/components/parameters/all_projects"
        - $ref: "#/components/parameters/visibility"
        - $ref: "#/components/parameters/member_status"
        - $ref: "#/components/parameters/os_hidden"
        - {name: kind, in: query, schema: {$ref: "#/components/schemas/SuggestionKinds"}}
        - {name: field, in: query, schema: {$ref: "#/components/schemas/FieldName"}}
        - {name: limit, in: query, schema: {$ref: "#/components/schemas/SuggestionLimit"}}
      responses:
        "200":
          description: The best suggestions of each kind.
          content:
            application/json:
              schema:
                type: object
                required: [suggestions]
                properties:
                  suggestions: {type: array, items: {$ref: "#/components/schemas/Suggestion"}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "500": {$ref: "#/components/responses/Internal"}
        "501": {$ref: "#/components/responses/NotConfigured"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/search/plugins:
    servers: *both
    get:
      operationId: listTypes
      tags: [search]
      summary: List the types that the caller may search
      responses:
        "200":
          description: The types, sorted by name.
          content:
            application/json:
              schema:
                type: object
                required: [plugins]
                properties:
                  plugins: {type: array, items: {$ref: "#/components/schemas/Type"}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "500": {$ref: "#/components/responses/Internal"}
        "501": {$ref: "#/components/responses/NotConfigured"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/index:
    servers: *both
    post:
      operationId: writeIndex
      tags: [search]
      summary: Write to the index directly
      description: |
        By default only admins may call this. A malformed action refuses the
        whole batch. A change to the document of a real resource does not last.
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/IndexRequest"}
            examples:
              create:
                summary: Add a document under a new id
                value:
                  default_type: image
                  actions: [{action: create, data: {name: Example}}]
              absent:
                summary: An action that fails
                value:
                  actions: [{action: delete, type: image, id: absent}]
      responses:
        "200":
          description: The batch was applied, apart from the actions in `errors`.
          content: {application/json: {schema: {$ref: "#/components/schemas/IndexResult"}}}
        "201":
          description: All actions were `create`, and all succeeded.
          content: {application/json: {schema: {$ref: "#/components/schemas/IndexResult"}}}
        "204":
          description: All actions were `delete`, and all succeeded.
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "500": {$ref: "#/components/responses/Internal"}
        "501": {$ref: "#/components/responses/NotConfigured"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v2/info/catalog:
    get:
      operationId: showInfo
      tags: [info]
      summary: Show the features that work, with their operators and limits
      description: A cloud without the plugin answers 404.
      responses:
        "200":
          description: Each feature that works has a key.
          content: {application/json: {schema: {$ref: "#/components/schemas/Info"}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

components:
  securitySchemes:
    token:
      type: apiKey
      in: header
      name: X-Auth-Token
      description: A Keystone token, as for Glance.

  parameters:
    image_id:
      name: image_id
      in: path
      required: true
      schema: {type: string, format: uuid}
      example: 75fbdd4c-3e5b-4552-8950-9bb5262babcd
    filters:
      name: filters
      in: query
      description: |
        Each key is a parameter of its own. An image must pass every filter,
        also when a key is repeated.
      style: form
      explode: true
      schema: {$ref: "#/components/schemas/Filters"}
      example: {os_distro: "in:ubuntu,debian", kernel_id: "exists:false"}
    page_limit:
      name: limit
      in: query
      description: Images on a page. Glance's `api_limit_max` caps it.
      schema: {type: integer, minimum: 0}
      example: 1
    marker:
      name: marker
      in: query
      description: The id of the last image of the page before.
      schema: {type: string}
    page_sort:
      name: sort
      in: query
      description: |
        Sort keys with commas, each with an optional `:asc` or `:desc`. It
        cannot be used with `sort_key` or `sort_dir`.
      schema: {type: string}
      example: name:asc,properties.os_version:desc
    sort_key:
      name: sort_key
      in: query
      schema: {type: array, items: {$ref: "#/components/schemas/SortKey"}}
    sort_dir:
      name: sort_dir
      in: query
      description: One for all sort keys, or one for each.
      schema: {type: array, items: {$ref: "#/components/schemas/Direction"}}
    q:
      name: q
      in: query
      schema: {$ref: "#/components/schemas/TypedText"}
      example: ubuntu
    query:
      name: query
      in: query
      content: {application/json: {schema: {$ref: "#/components/schemas/Query"}}}
    loose:
      name: loose
      in: query
      schema: {$ref: "#/components/schemas/Loose"}
    fresh:
      name: fresh
      in: query
      schema: {$ref: "#/components/schemas/Fresh"}
    type:
      name: type
      in: query
      schema: {$ref: "#/components/schemas/Types"}
    index:
      name: index
      in: query
      schema: {$ref: "#/components/schemas/Indexes"}
    all_projects:
      name: all_projects
      in: query
      schema: {$ref: "#/components/schemas/AllProjects"}
    visibility:
      name: visibility
      in: query
      schema: {$ref: "#/components/schemas/Visibilities"}
    member_status:
      name: member_status
      in: query
      schema: {$ref: "#/components/schemas/MemberStatus"}
    os_hidden:
      name: os_hidden
      in: query
      schema: {$ref: "#/components/schemas/Hidden"}

  responses:
    Search:
      description: The hits, and the aggregations that were asked for.
      content: {application/json: {schema: {$ref: "#/components/schemas/SearchResult"}}}
    BadRequest:
      description: The request is wrong, and the message says where.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}
    Unauthorized:
      description: The token is missing or bad. Glance's token check answers.
    Forbidden:
      description: Policy refuses the caller.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}
    NotFound:
      description: The caller can see no such image, copy, import or removal.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}
    Conflict:
      description: The state of the image or of a store does not allow it.
      headers:
        Location:
          description: The progress of the import that is under way.
          schema: {type: string}
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}
    Gone:
      description: The image was deleted during the call.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}
    TooLarge:
      description: The body is too large, or a quota is exceeded.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}
    Internal:
      description: A fault in the plugin. The log has it under the request id.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}
    NotConfigured:
      description: The cloud has no search engine.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}
    Unavailable:
      description: The database, the engine or the index cannot be used now.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}
    GatewayTimeout:
      description: The node that has the staged data does not answer.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Error"}}
        text/html: {schema: {type: string}}
        text/plain: {schema: {type: string}}

  schemas:
    # Errors

    Error:
      type: object
      required: [error]
      properties:
        error:
          type: object
          required: [code, title, message]
          properties:
            code: {$ref: "#/components/schemas/ErrorCode"}
            title: {type: string, description: The name of the HTTP status.}
            message: {type: string, description: The cause. Its words may change.}
        message:
          type: string
          description: The message again, for python-glanceclient only.
    ErrorCode:
      description: A code never changes once it is released.
      type: string
      enum:
        - catalog.action.invalid
        - catalog.body.invalid
        - catalog.conflict
        - catalog.database.outdated
        - catalog.engine.not_configured
        - catalog.engine.unavailable
        - catalog.filter.invalid
        - catalog.filter.limit
        - catalog.filter.too_costly
        - catalog.forbidden
        - catalog.gone
        - catalog.image.not_found
        - catalog.import.forbidden
        - catalog.import.image_deleted
        - catalog.import.in_progress
        - catalog.import.invalid
        - catalog.import.not_found
        - catalog.import.not_running
        - catalog.import.staging_unsafe
        - catalog.import.store_read_only
        - catalog.import.store_unknown
        - catalog.import.wrong_status
        - catalog.index.behind
        - catalog.index.missing
        - catalog.index.outdated
        - catalog.internal
        - catalog.marker.invalid
        - catalog.method.not_allowed
        - catalog.method.not_implemented
        - catalog.not_found
        - catalog.pipeline.invalid
        - catalog.policy.unavailable
        - catalog.query.invalid
        - catalog.query.over_limit
        - catalog.query.refused
        - catalog.query.syntax
        - catalog.query.unsupported
        - catalog.removal.busy
        - catalog.removal.data_left
        - catalog.removal.in_progress
        - catalog.removal.interrupted
        - catalog.removal.invalid
        - catalog.removal.no_copy
        - catalog.removal.no_whole_copy
        - catalog.removal.not_found
        - catalog.removal.refused
        - catalog.removal.shared_data
        - catalog.removal.store_down
        - catalog.removal.too_many
        - catalog.removal.wrong_status
        - catalog.request.invalid
        - catalog.request.too_large
        - catalog.search.uncountable
        - catalog.source.unavailable
        - catalog.type.faulty
        - catalog.type.unknown
        - catalog.unavailable

    # Listing

    Direction: {type: string, enum: [asc, desc]}
    SortKey:
      anyOf:
        - type: string
          enum:
            [name, status, container_format, disk_format, size, id, created_at,
             updated_at]
        - description: A custom property, as text. Up to four may be given.
          type: string
          pattern: '^properties\..'
    Filters:
      description: |
        Any other key filters on the custom property of its name. Apart from
        the bounds and the tag lists, each filter also takes `exists:true` and
        `exists:false`.
      type: object
      properties:
        name: {$ref: "#/components/schemas/FreeTextFilter"}
        id: {$ref: "#/components/schemas/TextFilter"}
        status: {$ref: "#/components/schemas/TextFilter"}
        owner: {$ref: "#/components/schemas/TextFilter"}
        disk_format: {$ref: "#/components/schemas/TextFilter"}
        container_format: {$ref: "#/components/schemas/TextFilter"}
        checksum: {$ref: "#/components/schemas/TextFilter"}
        os_hash_algo: {$ref: "#/components/schemas/TextFilter"}
        os_hash_value: {$ref: "#/components/schemas/TextFilter"}
        tag: {$ref: "#/components/schemas/FreeTextFilter"}
        stores: {$ref: "#/components/schemas/TextFilter"}
        size: {$ref: "#/components/schemas/NumberFilter"}
        virtual_size: {$ref: "#/components/schemas/NumberFilter"}
        min_disk: {$ref: "#/components/schemas/NumberFilter"}
        min_ram: {$ref: "#/components/schemas/NumberFilter"}
        created_at: {$ref: "#/components/schemas/TimeFilter"}
        updated_at: {$ref: "#/components/schemas/TimeFilter"}
        visibility: {$ref: "#/components/schemas/VisibilityFilter"}
        protected: {$ref: "#/components/schemas/FlagFilter"}
        os_hidden: {$ref: "#/components/schemas/FlagFilter"}
        tags: {$ref: "#/components/schemas/TagList"}
        tags-any: {$ref: "#/components/schemas/TagList"}
        not-tags: {$ref: "#/components/schemas/TagList"}
        not-tags-any: {$ref: "#/components/schemas/TagList"}
        size_min: {type: integer}
        size_max: {type: integer}
        virtual_size_min: {type: integer}
        virtual_size_max: {type: integer}
        min_disk_min: {type: integer}
        min_disk_max: {type: integer}
        min_ram_min: {type: integer}
        min_ram_max: {type: integer}
      additionalProperties: {$ref: "#/components/schemas/FreeTextFilter"}
    TextFilter:
      description: Text, alone or after `eq:`, `neq:`, `in:`, `nin:` or `like:`.
      type: string
    FreeTextFilter:
      description: Like a filter on other text, or `regex:` and an RE2 pattern.
      type: string
    NumberFilter:
      type: string
      pattern: "^(((eq|neq|gte?|lte?):)?-?[0-9]+|n?in:-?[0-9]+(,-?[0-9]+)*|exists:(true|false))$"
    TimeFilter:
      description: |
        An ISO 8601 time, alone or after `eq:`, `neq:`, `in:`, `nin:`, `gt:`,
        `gte:`, `lt:` or `lte:`. Without a zone it is UTC.
      type: string
    FlagFilter:
      type: string
      pattern: "^(((n?eq|exists):)?(true|false)|n?in:(true|false)(,(true|false))*)$"
    VisibilityFilter:
      description: |
        `public`, `community`, `shared`, `private` or `all`, alone or after
        `eq:`, `neq:`, `in:` or `nin:`. Without this filter, other projects'
        community images are left out.
      type: string
    TagList:
      description: |
        Tags with commas. The image has all of them (`tags`), at least one
        (`tags-any`), not all (`not-tags`) or none (`not-tags-any`).
      type: string
      minLength: 1
    ImageList:
      type: object
      required: [images, first, schema]
      properties:
        images: {type: array, items: {$ref: "#/components/schemas/Image"}}
        first: {type: string, description: The path of the first page.}
        next: {type: string, description: A full page has the next one's path.}
        schema: {const: /v2/schemas/images}
        count: {$ref: "#/components/schemas/Count"}
    Image:
      description: An image as Glance shows it. Other keys are custom properties.
      type: object
      required:
        [id, name, status, visibility, owner, protected, os_hidden, tags,
         disk_format, container_format, size, virtual_size, min_disk, min_ram,
         checksum, os_hash_algo, os_hash_value, created_at, updated_at, self,
         file, schema]
      properties:
        id: {type: string}
        name: {type: [string, "null"]}
        status:
          type: string
          enum:
            [queued, saving, uploading, importing, active, deactivated, killed,
             deleted, pending_delete]
        visibility: {type: string, enum: [public, community, shared, private]}
        owner: {type: [string, "null"]}
        protected: {type: boolean}
        os_hidden: {type: boolean}
        tags: {$ref: "#/components/schemas/Strings"}
        disk_format: {type: [string, "null"]}
        container_format: {type: [string, "null"]}
        size: {type: [integer, "null"], description: In bytes.}
        virtual_size: {type: [integer, "null"], description: In bytes.}
        min_disk: {type: integer, description: In GiB.}
        min_ram: {type: integer, description: In MiB.}
        checksum: {type: [string, "null"]}
        os_hash_algo: {type: [string, "null"]}
        os_hash_value: {type: [string, "null"]}
        created_at: {$ref: "#/components/schemas/Time"}
        updated_at: {$ref: "#/components/schemas/Time"}
        self: {type: string}
        file: {type: string}
        schema: {const: /v2/schemas/image}
        stores: {type: string, description: Store ids with commas.}
        direct_url: {type: string}
        locations:
          type: array
          items:
            type: object
            required: [url, metadata]
            properties:
              url: {type: string}
              metadata: {type: object}
      additionalProperties: {type: [string, "null"]}

    # Import

    ImportRequest:
      type: object
      required: [method]
      additionalProperties: false
      properties:
        method: {$ref: "#/components/schemas/ImportMethod"}
        stores: {type: array, minItems: 1, items: {type: string}}
        all_stores: {type: boolean, default: false}
        all_stores_must_succeed:
          description: If false, the import succeeds when one store does.
          type: boolean
          default: true
    ImportMethod:
      description: A method of the operator's own is left to Glance.
      oneOf:
        - title: glance-direct
          type: object
          required: [name]
          properties:
            name: {const: glance-direct}
            checksum: {$ref: "#/components/schemas/Digest"}
            decompress: {$ref: "#/components/schemas/Decompress"}
        - title: web-download
          type: object
          required: [name, uri]
          properties:
            name: {const: web-download}
            uri: {$ref: "#/components/schemas/ImportText"}
            checksum: {$ref: "#/components/schemas/Digest"}
            decompress: {$ref: "#/components/schemas/Decompress"}
        - title: glance-download
          type: object
          required: [name, glance_region, glance_image_id]
          properties:
            name: {const: glance-download}
            glance_region: {$ref: "#/components/schemas/ImportText"}
            glance_image_id: {$ref: "#/components/schemas/ImportText"}
            glance_service_interface: {$ref: "#/components/schemas/ImportText"}
            checksum: {$ref: "#/components/schemas/Digest"}
            decompress: {$ref: "#/components/schemas/Decompress"}
        - title: copy-image
          type: object
          required: [name]
          properties:
            name: {const: copy-image}
    ImportText: {type: string, minLength: 1, maxLength: 8192}
    Digest:
      description: The digest of the file as it is published, before unpacking.
      type: string
      pattern: "^(sha512:[0-9a-fA-F]{128}|sha256:[0-9a-fA-F]{64}|sha1:[0-9a-fA-F]{40}|md5:[0-9a-fA-F]{32})$"
    Decompress:
      description: Unpack gzip, bzip2, xz or zstd. The cloud sets the default.
      type: boolean
    Import:
      type: object
      required:
        [image_id, task_id, method, state, all_stores_must_succeed, reason,
         started_at, updated_at, finished_at, stores]
      properties:
        image_id: {type: string}
        task_id: {type: string}
        method: {type: string}
        state: {type: string, enum: [running, succeeded, failed]}
        all_stores_must_succeed: {type: boolean}
        reason: {type: [string, "null"], description: Why the import failed.}
        started_at: {$ref: "#/components/schemas/Time"}
        updated_at: {$ref: "#/components/schemas/Time"}
        finished_at: {$ref: "#/components/schemas/TimeOrNull"}
        source:
          description: |
            How much of the published file has been read. It is null if there
            is none to read, and absent if a node of release 1.0 ran the import.
          type: [object, "null"]
          required: [state, bytes, total]
          properties:
            state: {type: string, enum: [waiting, reading, succeeded, failed]}
            bytes: {$ref: "#/components/schemas/Count"}
            total: {type: [integer, "null"]}
        stores: {type: array, items: {$ref: "#/components/schemas/ImportStore"}}
    ImportStore:
      type: object
      required: [id, state, bytes, total, started_at, finished_at, reason]
      properties:
        id: {type: string}
        state:
          type: string
          enum: [waiting, writing, succeeded, failed, cancelled]
        bytes: {$ref: "#/components/schemas/Count"}
        total: {type: [integer, "null"]}
        started_at: {$ref: "#/components/schemas/TimeOrNull"}
        finished_at: {$ref: "#/components/schemas/TimeOrNull"}
        reason: {type: [string, "null"]}

    # Copies in stores

    CopyList:
      type: object
      required: [images]
      properties:
        images:
          type: array
          items:
            type: object
            required: [id, name, status, size, stores, importing_to]
            properties:
              id: {type: string}
              name: {type: [string, "null"]}
              status: {type: string}
              size: {type: [integer, "null"], description: In bytes.}
              stores: {$ref: "#/components/schemas/Strings"}
              importing_to: {$ref: "#/components/schemas/Strings"}
        next: {type: string, description: The path of the next page.}
    StoreUsage:
      description: The sole images are those that no other store has.
      type: object
      required: [id, enabled, images, bytes, sole_images, sole_bytes]
      properties:
        id:
          description: It is null for the locations that belong to no store.
          type: [string, "null"]
        enabled: {type: boolean, description: The API node has this store.}
        images: {$ref: "#/components/schemas/Count"}
        bytes: {$ref: "#/components/schemas/Count"}
        sole_images: {$ref: "#/components/schemas/Count"}
        sole_bytes: {$ref: "#/components/schemas/Count"}
    Removal:
      type: object
      required: [image_id, store, state, bytes, kept, code, reason]
      properties:
        image_id: {type: string}
        store: {type: string}
        state: {type: string, enum: [running, succeeded, failed]}
        bytes: {type: integer, description: Bytes read of the other copy.}
        kept:
          description: After a success, the store whose copy was whole.
          type: [string, "null"]
        code:
          anyOf:
            - $ref: "#/components/schemas/ErrorCode"
            - {type: "null"}
        reason: {type: [string, "null"], description: Why the removal failed.}

    # The keys of a search

    SearchRequest:
      description: Of two spellings of a key, only one may be given.
      type: object
      additionalProperties: false
      properties:
        q: {$ref: "#/components/schemas/TypedText"}
        query: {$ref: "#/components/schemas/Query"}
        loose: {$ref: "#/components/schemas/Loose"}
        fresh: {$ref: "#/components/schemas/Fresh"}
        type: {$ref: "#/components/schemas/Types"}
        index: {$ref: "#/components/schemas/Indexes"}
        all_projects: {$ref: "#/components/schemas/AllProjects"}
        visibility: {$ref: "#/components/schemas/Visibilities"}
        member_status: {$ref: "#/components/schemas/MemberStatus"}
        os_hidden: {$ref: "#/components/schemas/Hidden"}
        from: {$ref: "#/components/schemas/From"}
        offset: {$ref: "#/components/schemas/From"}
        size: {$ref: "#/components/schemas/Size"}
        limit: {$ref: "#/components/schemas/Size"}
        sort: {$ref: "#/components/schemas/Sort"}
        search_after: {$ref: "#/components/schemas/SortValues"}
        _source: {$ref: "#/components/schemas/SourceFilter"}
        fields: {$ref: "#/components/schemas/SourceFilter"}
        highlight: {$ref: "#/components/schemas/Highlight"}
        aggs: {$ref: "#/components/schemas/Aggregations"}
        aggregations: {$ref: "#/components/schemas/Aggregations"}
        post_filter: {$ref: "#/components/schemas/Query"}
        min_score: {$ref: "#/components/schemas/MinScore"}
        track_scores: {$ref: "#/components/schemas/TrackScores"}
        track_total_hits: {$ref: "#/components/schemas/TrackTotalHits"}
        version: {$ref: "#/components/schemas/WithVersion"}
        latest: {$ref: "#/components/schemas/Latest"}
        builds_of: {$ref: "#/components/schemas/BuildsKey"}
        suggest:
          description: Add suggestions for `q` to the answer.
          type: [boolean, object]
          additionalProperties: false
          properties:
            kind: {$ref: "#/components/schemas/SuggestionKinds"}
            field: {$ref: "#/components/schemas/FieldName"}
            limit: {$ref: "#/components/schemas/SuggestionLimit"}
    TypedText:
      description: Text as a person types it. With `query`, both must hold.
      type: string
      maxLength: 4096
    Loose:
      description: Let `q` match beginnings, joined words, synonyms and typos.
      type: boolean
      default: false
    Fresh:
      description: First wait until earlier writes can be searched.
      type: boolean
      default: false
    Types:
      description: |
        Names of types, which may have commas and wildcards. A search covers all
        types by default, and suggestions cover images.
      anyOf:
        - {type: string, enum: [image, metadef, _all]}
        - $ref: "#/components/schemas/Names"
    Indexes:
      description: Both names stand for the one index. Wildcards work too.
      anyOf:
        - {type: string, enum: [glance, search, _all]}
        - $ref: "#/components/schemas/Names"
    AllProjects:
      description: If false, an admin sees what a user of its project sees.
      type: boolean
      default: true
    Visibilities:
      description: |
        One visibility, a list, or `in:` or `nin:` and a list with commas.
        Without it, other projects' community images are left out.
      anyOf:
        - {type: string, enum: [public, community, shared, private, all]}
        - $ref: "#/components/schemas/Names"
    MemberStatus:
      description: Which of the images that are shared with the caller count.
      type: string
      enum: [accepted, pending, rejected, all]
      default: accepted
    Hidden:
      description: Cover the hidden images in place of the others.
      type: boolean
      default: false
    From:
      description: |
        Hits to skip, as `from` or as `offset`. Together with the size, it is
        at most 10,000.
      type: integer
      minimum: 0
      maximum: 10000
    Size:
      description: Hits to return, as `size` or as `limit`. The default is 10.
      type: integer
      minimum: 0
      maximum: 10000
    MinScore:
      description: Leave out lower scores, from aggregations too.
      type: number
      minimum: 0
    TrackScores:
      description: Give `_score` although the order does not use it.
      type: boolean
      default: false
    TrackTotalHits:
      description: It has no effect, because the total is always exact.
      type: [boolean, integer]
    WithVersion:
      description: Add `_version` to each hit.
      type: boolean
      default: false
    Latest:
      description: Fold the builds of each image into the best one.
      type: boolean
      default: false
    BuildsKey:
      description: Names the builds that are folded into one hit.
      type: string
      pattern: "^b[0-7][0-9a-f]{15}$"
    SortText:
      description: Fields with commas, each with an optional `:asc` or `:desc`.
      type: string
    Sort:
      anyOf:
        - $ref: "#/components/schemas/SortEntry"
        - {type: array, maxItems: 8, items: {$ref: "#/components/schemas/SortEntry"}}
    SortEntry:
      anyOf:
        - $ref: "#/components/schemas/SortText"
        - type: object
          additionalProperties:
            anyOf:
              - $ref: "#/components/schemas/Direction"
              - type: object
                additionalProperties: false
                properties:
                  order: {$ref: "#/components/schemas/Direction"}
                  missing: {type: string, enum: [_first, _last], default: _last}
                  mode: {type: string, enum: [min, max]}
                  unmapped_type: {type: string, description: It has no effect.}
    SortValues:
      description: The `sort` of a hit. Pass it as `search_after` to go on.
      type: array
      items: {type: [string, number, boolean, "null"]}
    SourceFilter:
      description: The fields of each hit to return. Names may have `*`.
      anyOf:
        - {type: boolean}
        - $ref: "#/components/schemas/Names"
        - type: object
          additionalProperties: false
          properties:
            includes: {$ref: "#/components/schemas/Names"}
            include: {$ref: "#/components/schemas/Names"}
            excludes: {$ref: "#/components/schemas/Names"}
            exclude: {$ref: "#/components/schemas/Names"}
    Highlight:
      type: object
      required: [fields]
      additionalProperties: false
      properties:
        fields:
          anyOf:
            - $ref: "#/components/schemas/HighlightFields"
            - type: array
              items:
                anyOf:
                  - $ref: "#/components/schemas/FieldName"
                  - $ref: "#/components/schemas/HighlightFields"
        pre_tags: {$ref: "#/components/schemas/HighlightTags"}
        post_tags: {$ref: "#/components/schemas/HighlightTags"}
        fragment_size: {$ref: "#/components/schemas/Count"}
        number_of_fragments: {$ref: "#/components/schemas/Count"}
        no_match_size: {$ref: "#/components/schemas/Count"}
        require_field_match: {type: boolean, default: true}
        highlight_query: {$ref: "#/components/schemas/Query"}
        encoder: {const: html}
    HighlightFields:
      description: Names, which may have `*`, and the options that differ there.
      type: object
      additionalProperties:
        type: object
        additionalProperties: false
        properties:
          pre_tags: {$ref: "#/components/schemas/HighlightTags"}
          post_tags: {$ref: "#/components/schemas/HighlightTags"}
          fragment_size: {$ref: "#/components/schemas/Count"}
          number_of_fragments: {$ref: "#/components/schemas/Count"}
          no_match_size: {$ref: "#/components/schemas/Count"}
          require_field_match: {type: boolean, default: true}
          highlight_query: {$ref: "#/components/schemas/Query"}
          encoder: {const: html}
    HighlightTags:
      description: Only the first tag of a list is used. It is not escaped.
      type: [string, array]
      maxLength: 64
      items: {type: string, maxLength: 64}
    SuggestionKind:
      type: string
      enum: [name, phrase, tag, property, value, correction]
    SuggestionKinds:
      description: By default all, with corrections only if there is no other.
      anyOf:
        - $ref: "#/components/schemas/SuggestionKind"
        - {type: array, items: {$ref: "#/components/schemas/SuggestionKind"}}
    SuggestionLimit:
      description: Suggestions of each kind.
      type: integer
      minimum: 1
      maximum: 100
      default: 10

    # Queries

    Query:
      description: One query, in a subset of Elasticsearch's language.
      type: object
      minProperties: 1
      maxProperties: 1
      additionalProperties: false
      properties:
        match_all: {$ref: "#/components/schemas/ConstantQuery"}
        match_none: {$ref: "#/components/schemas/ConstantQuery"}
        match: {$ref: "#/components/schemas/MatchQuery"}
        match_bool_prefix: {$ref: "#/components/schemas/MatchQuery"}
        match_phrase: {$ref: "#/components/schemas/MatchPhraseQuery"}
        match_phrase_prefix: {$ref: "#/components/schemas/MatchPhrasePrefixQuery"}
        multi_match: {$ref: "#/components/schemas/MultiMatchQuery"}
        query_string: {$ref: "#/components/schemas/QueryStringQuery"}
        simple_query_string: {$ref: "#/components/schemas/SimpleQueryStringQuery"}
        term: {$ref: "#/components/schemas/TermQuery"}
        terms: {$ref: "#/components/schemas/TermsQuery"}
        ids: {$ref: "#/components/schemas/IdsQuery"}
        range: {$ref: "#/components/schemas/RangeQuery"}
        exists: {$ref: "#/components/schemas/ExistsQuery"}
        prefix: {$ref: "#/components/schemas/PrefixQuery"}
        wildcard: {$ref: "#/components/schemas/WildcardQuery"}
        regexp: {$ref: "#/components/schemas/RegexpQuery"}
        fuzzy: {$ref: "#/components/schemas/FuzzyQuery"}
        bool: {$ref: "#/components/schemas/BoolQuery"}
        constant_score: {$ref: "#/components/schemas/ConstantScoreQuery"}
        dis_max: {$ref: "#/components/schemas/DisMaxQuery"}
        nested: {$ref: "#/components/schemas/NestedQuery"}
        has_child: {$ref: "#/components/schemas/HasChildQuery"}
        has_parent: {$ref: "#/components/schemas/HasParentQuery"}
    Queries:
      anyOf:
        - $ref: "#/components/schemas/Query"
        - {type: array, items: {$ref: "#/components/schemas/Query"}}
    ConstantQuery:
      type: object
      additionalProperties: false
      properties:
        boost: {$ref: "#/components/schemas/Boost"}
    MatchQuery:
      type: object
      minProperties: 1
      maxProperties: 1
      propertyNames: {$ref: "#/components/schemas/FieldName"}
      additionalProperties:
        anyOf:
          - $ref: "#/components/schemas/QueryText"
          - type: object
            required: [query]
            additionalProperties: false
            properties:
              query: {$ref: "#/components/schemas/QueryText"}
              operator: {$ref: "#/components/schemas/Operator"}
              minimum_should_match: {$ref: "#/components/schemas/MinimumShouldMatch"}
              fuzziness: {$ref: "#/components/schemas/Fuzziness"}
              fuzzy_transpositions: {type: boolean, default: true}
              prefix_length: {$ref: "#/components/schemas/PrefixLength"}
              max_expansions: {$ref: "#/components/schemas/MaxExpansions"}
              lenient: {$ref: "#/components/schemas/Lenient"}
              zero_terms_query: {$ref: "#/components/schemas/ZeroTerms"}
              boost: {$ref: "#/components/schemas/Boost"}
    MatchPhraseQuery:
      type: object
      minProperties: 1
      maxProperties: 1
      propertyNames: {$ref: "#/components/schemas/FieldName"}
      additionalProperties:
        anyOf:
          - $ref: "#/components/schemas/QueryText"
          - type: object
            required: [query]
            additionalProperties: false
            properties:
              query: {$ref: "#/components/schemas/QueryText"}
              slop: {$ref: "#/components/schemas/Slop"}
              lenient: {$ref: "#/components/schemas/Lenient"}
              zero_terms_query: {$ref: "#/components/schemas/ZeroTerms"}
              boost: {$ref: "#/components/schemas/Boost"}
    MatchPhrasePrefixQuery:
      type: object
      minProperties: 1
      maxProperties: 1
      propertyNames: {$ref: "#/components/schemas/FieldName"}
      additionalProperties:
        anyOf:
          - $ref: "#/components/schemas/QueryText"
          - type: object
            required: [query]
            additionalProperties: false
            properties:
              query: {$ref: "#/components/schemas/QueryText"}
              max_expansions: {$ref: "#/components/schemas/MaxExpansions"}
              lenient: {$ref: "#/components/schemas/Lenient"}
              zero_terms_query: {$ref: "#/components/schemas/ZeroTerms"}
              boost: {$ref: "#/components/schemas/Boost"}
    MultiMatchQuery:
      type: object
      required: [query]
      additionalProperties: false
      properties:
        query: {$ref: "#/components/schemas/QueryText"}
        fields: {$ref: "#/components/schemas/WeightedFields"}
        type:
          type: string
          enum:
            [best_fields, most_fields, cross_fields, phrase, phrase_prefix,
             bool_prefix]
        tie_breaker: {$ref: "#/components/schemas/TieBreaker"}
        slop: {$ref: "#/components/schemas/Slop"}
        operator: {$ref: "#/components/schemas/Operator"}
        minimum_should_match: {$ref: "#/components/schemas/MinimumShouldMatch"}
        fuzziness: {$ref: "#/components/schemas/Fuzziness"}
        fuzzy_transpositions: {type: boolean, default: true}
        prefix_length: {$ref: "#/components/schemas/PrefixLength"}
        max_expansions: {$ref: "#/components/schemas/MaxExpansions"}
        lenient: {$ref: "#/components/schemas/Lenient"}
        zero_terms_query: {$ref: "#/components/schemas/ZeroTerms"}
        boost: {$ref: "#/components/schemas/Boost"}
    QueryStringQuery:
      type: object
      required: [query]
      additionalProperties: false
      properties:
        query: {$ref: "#/components/schemas/QueryText"}
        fields: {$ref: "#/components/schemas/WeightedFields"}
        default_field: {$ref: "#/components/schemas/FieldName"}
        default_operator: {$ref: "#/components/schemas/Operator"}
        minimum_should_match: {$ref: "#/components/schemas/MinimumShouldMatch"}
        phrase_slop: {$ref: "#/components/schemas/Slop"}
        lenient: {$ref: "#/components/schemas/Lenient"}
        analyze_wildcard: {type: boolean, description: It has no effect.}
        allow_leading_wildcard: {type: boolean, description: It has no effect.}
        boost: {$ref: "#/components/schemas/Boost"}
    SimpleQueryStringQuery:
      type: object
      required: [query]
      additionalProperties: false
      properties:
        query: {$ref: "#/components/schemas/QueryText"}
        fields: {$ref: "#/components/schemas/WeightedFields"}
        default_operator: {$ref: "#/components/schemas/Operator"}
        minimum_should_match: {$ref: "#/components/schemas/MinimumShouldMatch"}
        lenient: {$ref: "#/components/schemas/Lenient"}
        analyze_wildcard: {type: boolean, description: It has no effect.}
        boost: {$ref: "#/components/schemas/Boost"}
    TermQuery:
      type: object
      minProperties: 1
      maxProperties: 1
      propertyNames: {$ref: "#/components/schemas/FieldName"}
      additionalProperties:
        anyOf:
          - $ref: "#/components/schemas/Scalar"
          - type: object
            required: [value]
            additionalProperties: false
            properties:
              value: {$ref: "#/components/schemas/Scalar"}
              case_insensitive: {$ref: "#/components/schemas/CaseInsensitive"}
              boost: {$ref: "#/components/schemas/Boost"}
    TermsQuery:
      description: One field and its values.
      type: object
      minProperties: 1
      maxProperties: 2
      properties:
        boost: {$ref: "#/components/schemas/Boost"}
      additionalProperties: {$ref: "#/components/schemas/Scalars"}
    IdsQuery:
      type: object
      required: [values]
      additionalProperties: false
      properties:
        values: {$ref: "#/components/schemas/Scalars"}
        boost: {$ref: "#/components/schemas/Boost"}
    RangeQuery:
      type: object
      minProperties: 1
      maxProperties: 1
      propertyNames: {$ref: "#/components/schemas/FieldName"}
      additionalProperties:
        type: object
        additionalProperties: false
        properties:
          gt: {$ref: "#/components/schemas/Bound"}
          gte: {$ref: "#/components/schemas/Bound"}
          lt: {$ref: "#/components/schemas/Bound"}
          lte: {$ref: "#/components/schemas/Bound"}
          from: {$ref: "#/components/schemas/Bound"}
          to: {$ref: "#/components/schemas/Bound"}
          include_lower: {type: boolean, default: true}
          include_upper: {type: boolean, default: true}
          format: {$ref: "#/components/schemas/DateFormat"}
          time_zone: {$ref: "#/components/schemas/TimeZone"}
          boost: {$ref: "#/components/schemas/Boost"}
    ExistsQuery:
      type: object
      required: [field]
      additionalProperties: false
      properties:
        field: {$ref: "#/components/schemas/FieldName"}
        boost: {$ref: "#/components/schemas/Boost"}
    PrefixQuery:
      type: object
      minProperties: 1
      maxProperties: 1
      propertyNames: {$ref: "#/components/schemas/FieldName"}
      additionalProperties:
        anyOf:
          - $ref: "#/components/schemas/Pattern"
          - type: object
            required: [value]
            additionalProperties: false
            properties:
              value: {$ref: "#/components/schemas/Pattern"}
              case_insensitive: {$ref: "#/components/schemas/CaseInsensitive"}
              boost: {$ref: "#/components/schemas/Boost"}
    WildcardQuery:
      type: object
      minProperties: 1
      maxProperties: 1
      propertyNames: {$ref: "#/components/schemas/FieldName"}
      additionalProperties:
        anyOf:
          - $ref: "#/components/schemas/Pattern"
          - type: object
            additionalProperties: false
            properties:
              value: {$ref: "#/components/schemas/Pattern"}
              wildcard: {$ref: "#/components/schemas/Pattern"}
              case_insensitive: {$ref: "#/components/schemas/CaseInsensitive"}
              boost: {$ref: "#/components/schemas/Boost"}
    RegexpQuery:
      type: object
      minProperties: 1
      maxProperties: 1
      propertyNames: {$ref: "#/components/schemas/FieldName"}
      additionalProperties:
        anyOf:
          - $ref: "#/components/schemas/Pattern"
          - type: object
            required: [value]
            additionalProperties: false
            properties:
              value: {$ref: "#/components/schemas/Pattern"}
              flags: {const: NONE}
              case_insensitive: {$ref: "#/components/schemas/CaseInsensitive"}
              boost: {$ref: "#/components/schemas/Boost"}
    FuzzyQuery:
      type: object
      minProperties: 1
      maxProperties: 1
      propertyNames: {$ref: "#/components/schemas/FieldName"}
      additionalProperties:
        anyOf:
          - $ref: "#/components/schemas/Pattern"
          - type: object
            required: [value]
            additionalProperties: false
            properties:
              value: {$ref: "#/components/schemas/Pattern"}
              fuzziness: {$ref: "#/components/schemas/Fuzziness"}
              prefix_length: {$ref: "#/components/schemas/PrefixLength"}
              transpositions: {type: boolean, default: true}
              max_expansions: {$ref: "#/components/schemas/MaxExpansions"}
              boost: {$ref: "#/components/schemas/Boost"}
    BoolQuery:
      type: object
      additionalProperties: false
      properties:
        must: {$ref: "#/components/schemas/Queries"}
        should: {$ref: "#/components/schemas/Queries"}
        filter: {$ref: "#/components/schemas/Queries"}
        must_not: {$ref: "#/components/schemas/Queries"}
        minimum_should_match: {$ref: "#/components/schemas/MinimumShouldMatch"}
        boost: {$ref: "#/components/schemas/Boost"}
    ConstantScoreQuery:
      type: object
      required: [filter]
      additionalProperties: false
      properties:
        filter: {$ref: "#/components/schemas/Query"}
        boost: {$ref: "#/components/schemas/Boost"}
    DisMaxQuery:
      type: object
      required: [queries]
      additionalProperties: false
      properties:
        queries: {$ref: "#/components/schemas/Queries"}
        tie_breaker: {$ref: "#/components/schemas/TieBreaker"}
        boost: {$ref: "#/components/schemas/Boost"}
    NestedQuery:
      type: object
      required: [path, query]
      additionalProperties: false
      properties:
        path: {$ref: "#/components/schemas/FieldName"}
        query: {$ref: "#/components/schemas/Query"}
        score_mode: {type: string, enum: [avg, max, min, sum, none]}
        ignore_unmapped: {type: boolean, default: false}
        boost: {$ref: "#/components/schemas/Boost"}
    HasChildQuery:
      type: object
      required: [query]
      additionalProperties: false
      properties:
        type: {type: string}
        child_type: {type: string}
        query: {$ref: "#/components/schemas/Query"}
        min_children: {type: integer, minimum: 1}
        max_children: {type: integer, minimum: 1}
        score_mode: {const: none}
        ignore_unmapped: {type: boolean, default: false}
        boost: {$ref: "#/components/schemas/Boost"}
    HasParentQuery:
      type: object
      required: [query]
      additionalProperties: false
      properties:
        parent_type: {type: string}
        type: {type: string}
        query: {$ref: "#/components/schemas/Query"}
        ignore_unmapped: {type: boolean, default: false}
        boost: {$ref: "#/components/schemas/Boost"}
    Boost: {type: number, minimum: 0, maximum: 1000000000, default: 1}
    Bound:
      description: A number, text, an ISO 8601 date or date math like `now-1d/d`.
      type: [number, string]
      maxLength: 300
    CaseInsensitive:
      description: Ignore the case of ASCII letters.
      type: boolean
      default: false
    DateFormat:
      type: string
      examples: [strict_date_optional_time, epoch_millis, epoch_second]
    Fuzziness: {enum: [0, 1, 2, AUTO]}
    Lenient:
      description: A value that does not fit its field matches nothing.
      type: boolean
    MaxExpansions: {type: integer, description: It has no effect.}
    MinimumShouldMatch:
      type: [integer, string]
      minimum: -9999
      maximum: 9999
      pattern: "^-?[0-9]{1,4}%?$"
    Operator: {type: string, enum: [and, or, AND, OR]}
    Pattern: {type: string, maxLength: 300}
    PrefixLength: {type: integer, minimum: 0, maximum: 300, default: 0}
    QueryText: {type: [string, number, boolean], maxLength: 4096}
    Scalars: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/Scalar"}}
    Slop: {type: integer, minimum: 0, maximum: 50, default: 0}
    TieBreaker: {type: number, minimum: 0, maximum: 1, default: 0}
    TimeZone:
      type: string
      maxLength: 64
      examples: ["+01:00", Europe/Berlin]
    WeightedFields:
      description: Names that may have `*`, and a weight as in `name^2`.
      $ref: "#/components/schemas/Names"
    ZeroTerms: {type: string, enum: [none, all], default: none}

    # Aggregations

    Aggregations:
      description: Aggregations, by the names that they have in the answer.
      type: object
      maxProperties: 100
      propertyNames: {maxLength: 100}
      additionalProperties: {$ref: "#/components/schemas/Aggregation"}
    Aggregation:
      description: One kind of aggregation. One with buckets may have `aggs` too.
      type: object
      minProperties: 1
      maxProperties: 2
      additionalProperties: false
      properties:
        terms: {$ref: "#/components/schemas/TermsAggregation"}
        range: {$ref: "#/components/schemas/RangeAggregation"}
        date_range: {$ref: "#/components/schemas/RangeAggregation"}
        histogram: {$ref: "#/components/schemas/HistogramAggregation"}
        date_histogram: {$ref: "#/components/schemas/DateHistogramAggregation"}
        filter: {$ref: "#/components/schemas/Query"}
        filters: {$ref: "#/components/schemas/FiltersAggregation"}
        missing: {$ref: "#/components/schemas/FieldAggregation"}
        cardinality: {$ref: "#/components/schemas/CardinalityAggregation"}
        value_count: {$ref: "#/components/schemas/FieldAggregation"}
        min: {$ref: "#/components/schemas/FieldAggregation"}
        max: {$ref: "#/components/schemas/FieldAggregation"}
        avg: {$ref: "#/components/schemas/FieldAggregation"}
        sum: {$ref: "#/components/schemas/FieldAggregation"}
        stats: {$ref: "#/components/schemas/FieldAggregation"}
        aggs: {$ref: "#/components/schemas/Aggregations"}
        aggregations: {$ref: "#/components/schemas/Aggregations"}
    FieldAggregation:
      type: object
      required: [field]
      additionalProperties: false
      properties:
        field: {$ref: "#/components/schemas/FieldName"}
    TermsAggregation:
      type: object
      required: [field]
      additionalProperties: false
      properties:
        field: {$ref: "#/components/schemas/FieldName"}
        size: {type: integer, minimum: 1, maximum: 10000, default: 10}
        order:
          anyOf:
            - $ref: "#/components/schemas/BucketOrder"
            - {type: array, maxItems: 8, items: {$ref: "#/components/schemas/BucketOrder"}}
        min_doc_count: {type: integer, minimum: 1, default: 1}
        missing: {$ref: "#/components/schemas/Scalar"}
        include: {$ref: "#/components/schemas/BucketValues"}
        exclude: {$ref: "#/components/schemas/BucketValues"}
    RangeAggregation:
      type: object
      required: [field, ranges]
      additionalProperties: false
      properties:
        field: {$ref: "#/components/schemas/FieldName"}
        ranges:
          type: array
          minItems: 1
          maxItems: 500
          items:
            type: object
            additionalProperties: false
            properties:
              from: {$ref: "#/components/schemas/Bound"}
              to: {$ref: "#/components/schemas/Bound"}
              key: {type: string, maxLength: 300}
        keyed: {type: boolean, default: false}
        format: {$ref: "#/components/schemas/DateFormat"}
        time_zone: {$ref: "#/components/schemas/TimeZone"}
    HistogramAggregation:
      type: object
      required: [field, interval]
      additionalProperties: false
      properties:
        field: {$ref: "#/components/schemas/FieldName"}
        interval: {type: number, minimum: 0.000001}
        offset: {type: number, default: 0}
        min_doc_count: {type: integer, minimum: 0, default: 0}
        extended_bounds: {$ref: "#/components/schemas/ExtendedBounds"}
    DateHistogramAggregation:
      type: object
      required: [field]
      additionalProperties: false
      properties:
        field: {$ref: "#/components/schemas/FieldName"}
        calendar_interval: {type: string, examples: [day, month, 1y]}
        fixed_interval: {type: string, examples: [12h, 30d]}
        interval: {type: string, description: Either kind of interval.}
        time_zone: {$ref: "#/components/schemas/TimeZone"}
        min_doc_count: {type: integer, minimum: 0, default: 0}
        extended_bounds: {$ref: "#/components/schemas/ExtendedBounds"}
    FiltersAggregation:
      type: object
      required: [filters]
      additionalProperties: false
      properties:
        filters:
          type: [object, array]
          minProperties: 1
          additionalProperties: {$ref: "#/components/schemas/Query"}
          minItems: 1
          items: {$ref: "#/components/schemas/Query"}
        other_bucket: {type: boolean}
        other_bucket_key: {type: string, maxLength: 300}
    CardinalityAggregation:
      type: object
      required: [field]
      additionalProperties: false
      properties:
        field: {$ref: "#/components/schemas/FieldName"}
        precision_threshold: {type: integer, minimum: 0, maximum: 40000}
    BucketOrder:
      description: "`_count`, `_key` or a metric directly inside, and its order."
      type: object
      minProperties: 1
      maxProperties: 1
      additionalProperties: {$ref: "#/components/schemas/Direction"}
    BucketValues:
      description: A regular expression, or a list of values.
      anyOf:
        - $ref: "#/components/schemas/Pattern"
        - $ref: "#/components/schemas/Strings"
    ExtendedBounds:
      type: object
      additionalProperties: false
      properties:
        min: {$ref: "#/components/schemas/Bound"}
        max: {$ref: "#/components/schemas/Bound"}

    # The answers of a search

    SearchResult:
      type: object
      required: [took, timed_out, _shards, hits]
      properties:
        took: {type: integer, description: In milliseconds.}
        timed_out: {const: false}
        _shards:
          description: The number of types that were searched.
          type: object
          required: [total, successful, failed]
          properties:
            total: {$ref: "#/components/schemas/Count"}
            successful: {$ref: "#/components/schemas/Count"}
            failed: {const: 0}
        hits:
          type: object
          required: [total, max_score, hits]
          properties:
            total: {$ref: "#/components/schemas/Count"}
            max_score: {type: [number, "null"]}
            hits: {type: array, items: {$ref: "#/components/schemas/Hit"}}
        aggregations:
          type: object
          additionalProperties: {$ref: "#/components/schemas/AggregationResult"}
        corrected: {$ref: "#/components/schemas/Corrected"}
        suggestions: {type: array, items: {$ref: "#/components/schemas/Suggestion"}}
    Corrected:
      description: The text that was searched, because a loose `q` had no hits.
      type: string
    Hit:
      type: object
      required: [_index, _type, _id, _score, sort]
      properties:
        _index: {const: glance}
        _type: {type: string}
        _id: {type: string}
        _score: {type: [number, "null"]}
        _version: {type: integer}
        _source:
          description: |
            The chosen fields of the resource. An image has those of `Image`,
            without `locations` and `direct_url`.
          type: object
        highlight:
          description: Fragments of HTML, by field.
          type: object
          additionalProperties: {$ref: "#/components/schemas/Strings"}
        builds:
          description: The builds that `latest` has folded, this one included.
          type: object
          required: [count, key]
          properties:
            count: {$ref: "#/components/schemas/Count"}
            key: {$ref: "#/components/schemas/BuildsKey"}
        sort: {$ref: "#/components/schemas/SortValues"}
    AggregationResult:
      anyOf:
        - $ref: "#/components/schemas/BucketList"
        - $ref: "#/components/schemas/Bucket"
        - $ref: "#/components/schemas/Metric"
        - $ref: "#/components/schemas/Stats"
    BucketList:
      type: object
      required: [buckets]
      properties:
        buckets:
          description: An object for named `filters` and for `keyed` ranges.
          type: [array, object]
          items: {$ref: "#/components/schemas/Bucket"}
          additionalProperties: {$ref: "#/components/schemas/Bucket"}
        doc_count_error_upper_bound: {type: integer}
        sum_other_doc_count: {$ref: "#/components/schemas/Count"}
    Bucket:
      description: Its other keys are the aggregations inside it.
      type: object
      required: [doc_count]
      properties:
        doc_count: {$ref: "#/components/schemas/Count"}
        key: {$ref: "#/components/schemas/Scalar"}
        key_as_string: {type: string}
        from: {type: number}
        from_as_string: {type: string}
        to: {type: number}
        to_as_string: {type: string}
      additionalProperties: {$ref: "#/components/schemas/AggregationResult"}
    Metric:
      type: object
      required: [value]
      properties:
        value: {type: [number, "null"]}
        value_as_string: {type: string}
    Stats:
      type: object
      required: [count, min, max, avg, sum]
      properties:
        count: {$ref: "#/components/schemas/Count"}
        min: {type: [number, "null"]}
        max: {type: [number, "null"]}
        avg: {type: [number, "null"]}
        sum: {type: number}
        min_as_string: {type: string}
        max_as_string: {type: string}
        avg_as_string: {type: string}
    TypeFacets:
      type: object
      required: [doc_count]
      properties:
        doc_count: {$ref: "#/components/schemas/Count"}
        facets: {type: array, items: {$ref: "#/components/schemas/Facet"}}
        corrected: {$ref: "#/components/schemas/Corrected"}
    Facet:
      type: object
      required: [name, type]
      properties:
        name: {type: string}
        type: {type: string, enum: [text, keyword, long, double, date, boolean]}
        custom: {const: true, description: It is a custom property.}
        nested: {const: true, description: It is in a nested object.}
        doc_count: {$ref: "#/components/schemas/Count"}
        options:
          type: array
          items:
            type: object
            required: [key, doc_count]
            properties:
              key: {$ref: "#/components/schemas/Scalar"}
              doc_count: {$ref: "#/components/schemas/Count"}
    Suggestion:
      type: object
      required: [text, kind, count]
      properties:
        text: {type: string}
        kind: {$ref: "#/components/schemas/SuggestionKind"}
        count: {$ref: "#/components/schemas/Count"}
        field: {type: string, description: The field that has this value.}
        defined: {const: true, description: A metadata definition has it.}
    Type:
      type: object
      required: [type, index, aliases]
      properties:
        type: {type: string}
        index: {const: glance}
        aliases: {$ref: "#/components/schemas/Strings"}
        parent: {type: string}

    # Writing to the index

    IndexRequest:
      type: object
      required: [actions]
      additionalProperties: false
      properties:
        default_index: {$ref: "#/components/schemas/IndexName"}
        default_type: {$ref: "#/components/schemas/TypeName"}
        actions:
          type: array
          minItems: 1
          maxItems: 1000
          items:
            type: object
            additionalProperties: false
            properties:
              action: {$ref: "#/components/schemas/IndexAction"}
              index: {$ref: "#/components/schemas/IndexName"}
              type: {$ref: "#/components/schemas/TypeName"}
              id:
                description: Only `index` and `create` can do without it.
                type: [string, integer]
                minLength: 1
              data:
                description: The fields. `delete` and `refresh` take none.
                type: object
    IndexAction:
      type: string
      enum: [index, create, update, delete, refresh]
      default: index
    IndexName: {type: string, enum: [glance, search], default: glance}
    TypeName:
      description: One of the types that `/v2/search/plugins` lists.
      anyOf:
        - {type: string, enum: [image, metadef]}
        - {type: string, minLength: 1}
    IndexResult:
      type: object
      required: [success, failed, errors, ids]
      properties:
        success: {$ref: "#/components/schemas/Count"}
        failed: {$ref: "#/components/schemas/Count"}
        ids: {$ref: "#/components/schemas/Strings"}
        errors:
          type: array
          items:
            type: object
            required: [position, action, type, id, status, message]
            properties:
              position: {$ref: "#/components/schemas/Count"}
              action: {$ref: "#/components/schemas/IndexAction"}
              type: {type: string}
              id: {type: string}
              status: {type: integer, enum: [400, 404, 409, 503]}
              message: {type: string}

    # What a cloud offers

    Info:
      type: object
      required: [version, features]
      properties:
        version: {type: string, description: The plugin's release.}
        features: {$ref: "#/components/schemas/Strings"}
        listing:
          type: object
          required: [fields, property_operators, operators, sort_keys, limits]
          properties:
            fields:
              description: The operators that each field takes.
              type: object
              additionalProperties: {$ref: "#/components/schemas/Strings"}
            property_operators: {$ref: "#/components/schemas/Strings"}
            operators: {$ref: "#/components/schemas/Strings"}
            tag_lists: {$ref: "#/components/schemas/Strings"}
            sort_keys: {$ref: "#/components/schemas/Strings"}
            limits: {$ref: "#/components/schemas/Limits"}
        import:
          type: object
          required: [multiple_stores, max_parallel_stores, stall_timeout]
          properties:
            multiple_stores: {type: boolean}
            max_parallel_stores: {$ref: "#/components/schemas/Count"}
            stall_timeout: {type: number, description: In seconds.}
            max_body_bytes: {$ref: "#/components/schemas/Count"}
            checksum_algorithms: {$ref: "#/components/schemas/Strings"}
            compression_formats: {$ref: "#/components/schemas/Strings"}
            decompress_by_default: {type: boolean}
            cancel: {type: boolean}
            drain: {type: boolean}
        search:
          type: object
          required: [queries, aggregations, suggestions, limits]
          properties:
            keys: {$ref: "#/components/schemas/Strings"}
            queries: {$ref: "#/components/schemas/Strings"}
            aggregations: {$ref: "#/components/schemas/Strings"}
            suggestions: {$ref: "#/components/schemas/Strings"}
            limits: {$ref: "#/components/schemas/Limits"}
    Limits: {type: object, additionalProperties: {$ref: "#/components/schemas/Count"}}

    # Shared

    Count: {type: integer, minimum: 0}
    FieldName:
      description: A field of a type, or a custom property.
      anyOf:
        - type: string
          enum: [name, tags, status, size, protected, created_at]
        - {type: string, maxLength: 300}
    Names:
      type: [string, array]
      maxItems: 100
      items: {type: string, maxLength: 300}
    NamesText:
      description: Names with commas, which may have `*`.
      type: string
    Scalar: {type: [string, number, boolean]}
    Strings: {type: array, items: {type: string}}
    Time: {type: string, format: date-time}
    TimeOrNull: {type: [string, "null"], format: date-time}
