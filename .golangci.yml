version: "2"

run:
  build-tags: [e2e, bench]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - intrange
    - misspell
    - nolintlint
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    # Unchecked errors of Close and of printing.
    presets: [std-error-handling]
    rules:
      # The stand-ins' errors are sentences that go on the wire.
      - path: internal/testonly/standin/
        linters: [staticcheck]
        text: ST1005

formatters:
  enable: [gofmt]
