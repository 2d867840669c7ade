# Every setting of version 1 but those that name files. Files like this must load for ever, with the same meaning.
version: 1
listen: 127.0.0.1:8081
admin-listen: "[::1]:9465"
public-url: https://api.example.com/data
trusted-proxies: [10.0.0.0/8, 192.0.2.7]
cursor-secrets: ["${CURSOR_SECRET}"]
unmatched: deny
passthrough: [/health, /static/*]
access-log: true
limits:
  max-header-bytes: 32KiB
  max-request-bytes: 1MB
  max-batch-parts: 10
  max-depth: 20
  buffer-budget: 1GiB
  buffer-wait: 1s
  read-timeout: 2s
  write-timeout: 3s
  idle-timeout: 4s
  drain-delay: 5s
  drain-timeout: 6s

upstreams:
  library:
    url: [http://a.internal:5000/base, https://b.internal/base]
    dialect: dab
    timeout: 10s
    aliases: [library.internal]
    max-concurrent: 8
    queue-timeout: 100ms
    fail-timeout: 1m
    tls: {server-name: library.internal}
    graphql-path: /gql
    max-graphql-rows: 5000
  legacy:
    url: http://legacy.internal
    dialect: rest
    params: {size: _limit, offset: _start, sort: _sort, direction: _order, forbid: [_end]}
    sort-style: paired
    rows: data
    next: links.next
    total: header:X-Total-Count

defaults:
  upstream: library
  default-page-size: 50
  max-page-size: 1000
  on-invalid-size: rewrite
  mode: enforce
  on-violation: {order: report}

routes:
  - name: books
    path: /api/books
    key: [shelf, id]
    paging: keyset
    sortable: [title, price]
    types: {shelf: guid, id: int, title: string, price: decimal, sold: bool, at: datetime, on: date}
    not-null: [title]
    nulls: last
    max-sort-terms: 2
    max-offset: 10000
    max-response-bytes: 8MiB
    max-expand-rows: 7
    on-violation: {overlap: block}
  - path: /api/{entity}
    key: id
    tiebreaker: false
    max-page-size: 20
    mode: observe
  - path: /api/procedure
    paging: none
  - path: /posts
    upstream: legacy
    key: id
    default-page-size: -1
  - path: /feed/{path...}
    upstream: legacy
    key: id
    params: {size: n, page: p, cursor: c, sort: s}
    first-page: 0
    sort-style: prefix
    paging: upstream
