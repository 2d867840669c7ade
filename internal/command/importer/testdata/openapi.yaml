# Made by `pagegate init` from source (Data API builder's OpenAPI document).
# Review it, then run `pagegate check` and `pagegate serve`.
version: 1
# public-url: https://api.example.com  # where clients reach pagegate; next links use it

# A path that is neither a route nor in passthrough gets 404.
unmatched: deny
passthrough:
  - /api/openapi  # the OpenAPI document
  # - /graphql  # GraphQL; its page sizes are limited too
  # - /mcp  # MCP; it would read rows without these limits

upstreams:
  api:
    url: https://api.example.com
    dialect: dab

defaults:
  # To try these rules on live traffic first: observe changes nothing and only
  # counts what enforce would do, the 404s of `unmatched: deny` included.
  # mode: observe
  # The source states no page sizes. Keep the maximum within the upstream's own.
  default-page-size: 100
  max-page-size: 100000

routes:
  - name: books
    path: /api/books
    key: [id]
    types: {id: decimal, inPrint: bool}

  - name: books/reviews
    path: /api/books/reviews
    key: [book_id, "no"]
    types: {book_id: decimal, "no": decimal}

  # No key: the document has no by-key path for it.
  # This route gets limits only. Add `key: [COLUMN]`, or run init with --key Suggestion=COLUMN.
  - name: Suggestion
    path: /api/Suggestion

  # A stored procedure: the upstream does not page it, so it passes without a limit.
  - name: TopBooks
    path: /api/TopBooks
    paging: none
