# Made by `pagegate init` from source (Dataverse $metadata).
# Review it, then run `pagegate check` and `pagegate serve`.
version: 1
# public-url: https://api.example.com  # where clients reach pagegate; next links use it

# A path that is neither a route nor in passthrough gets 404.
unmatched: deny
# passthrough:
  # - /WhoAmI  # a function or action; it would pass without a limit

upstreams:
  api:
    url: https://api.example.com
    dialect: dataverse

defaults:
  # To try these rules on live traffic first: observe changes nothing and only
  # counts what enforce would do, the 404s of `unmatched: deny` included.
  # mode: observe
  # The source states no page sizes. Keep the maximum within the upstream's own.
  default-page-size: 100
  max-page-size: 5000

routes:
  - name: accounts
    path: /accounts
    key: [accountid]
    types: {accountid: guid, revenue: decimal}
  - {name: accounts/Account_Tasks, path: "/accounts({id})/Account_Tasks", key: [activityid], types: {activityid: guid}}

  - name: tasks
    path: /tasks
    key: [activityid]
    types: {activityid: guid, statecode: int}
