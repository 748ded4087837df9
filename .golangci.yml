version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - containedctx
    - copyloopvar
    - depguard
    - errorlint
    - exhaustive
    - gochecknoglobals
    - gochecknoinits
    - gocritic
    - misspell
    - nilerr
    - nilnil
    - nolintlint
    - revive
    - unconvert
  settings:
    errcheck:
      exclude-functions:
        # Printing to the terminal has nobody to report a failure to.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    exhaustive:
      default-signifies-exhaustive: true
    nolintlint:
      require-explanation: true
      require-specific: true
    # Imports point one way: cmd → s3api, admin → migration, lifecycle → engine → meta, blob.
    depguard:
      rules:
        blob:
          files: ["**/blob/*.go"]
          list-mode: lax
          allow: [s3gateway/internal/durable, s3gateway/internal/keyring, s3gateway/internal/layout, s3gateway/internal/stall]
          deny:
            - { pkg: s3gateway, desc: blob knows nothing of buckets or the index }
        meta:
          files: ["**/meta/*.go", "!$test"]
          list-mode: lax
          allow: [s3gateway/internal/checksum, s3gateway/internal/kv$, s3gateway/internal/layout]
          deny:
            - { pkg: s3gateway, desc: meta knows nothing of object bytes or the layers above }
            - { pkg: github.com/cockroachdb/pebble, desc: meta is written against internal/kv }
            - { pkg: net/http, desc: meta knows nothing of HTTP }
        engine:
          files: ["**/internal/engine/*.go"]
          deny:
            - { pkg: net/http, desc: the engine knows nothing of HTTP }
            - { pkg: encoding/xml, desc: the engine knows nothing of XML }
            - { pkg: s3gateway/s3api, desc: imports point down }
            - { pkg: s3gateway/migration, desc: imports point down }
            - { pkg: s3gateway/lifecycle, desc: imports point down }
        services:
          files: ["**/migration/*.go", "**/lifecycle/*.go"]
          deny:
            - { pkg: net/http, desc: services know nothing of HTTP }
            - { pkg: s3gateway/s3api, desc: imports point down }
            - { pkg: s3gateway/internal/admin, desc: imports point down }
            - { pkg: s3gateway/blob, desc: bytes move only through the engine }
        s3api:
          files: ["**/s3api/*.go", "!$test"]
          deny:
            - { pkg: github.com/cockroachdb/pebble, desc: s3api knows nothing of Pebble }
            - { pkg: s3gateway/internal/kv, desc: s3api knows nothing of the index's engine }
            - { pkg: s3gateway/blob, desc: s3api knows nothing of packs }
            - { pkg: s3gateway/internal/layout, desc: s3api knows nothing of layouts }
            - { pkg: s3gateway/migration, desc: migration versions are hidden from S3 }
        conformance:
          files: ["**/conformance/**"]
          deny:
            - { pkg: s3gateway, desc: conformance speaks S3 only }

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [s3gateway]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
