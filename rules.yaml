# pagegate's rules. docs/rules.md has every setting, and `pagegate check` tests this file.
# `pagegate demo` runs it with the sample API's address in place of the url below.
version: 1
listen: 127.0.0.1:8080
admin-listen: 127.0.0.1:9464 # /metrics, /healthz, /readyz and the status page
unmatched: pass              # or deny: 404 for every path that no route has

upstreams:
  library:
    url: http://127.0.0.1:5000
    dialect: dab # dab | odata | odata-v2 | dataverse | rest
    timeout: 30s

defaults:
  default-page-size: 100
  max-page-size: 100000
  on-invalid-size: reject # or rewrite
  mode: enforce           # or observe: change nothing, and count what would change

routes:
  - name: books
    path: /api/books
    key: [id] # appended to every order, so that no two rows tie
    sortable: [id, title, status, price]
    types: {id: int, price: decimal}
