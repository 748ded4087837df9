groups:
  - name: gateway
    rules:
      - alert: GatewayJobFailing
        expr: increase(gateway_job_failures_total[90m]) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The background job {{ $labels.name }} keeps failing. The server's log has the cause.
      - alert: GatewayLifecycleOverdue
        expr: gateway_lifecycle_lag_seconds > 3600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Lifecycle work is over an hour late. See gateway lifecycle status.
      - alert: GatewayKeysOverCap
        expr: gateway_audit_keys_over_cap > 0
        labels: { severity: info }
        annotations:
          summary: Keys have more versions than their tier keeps. Run gateway prune, then gateway audit.
      - alert: GatewayStoreDamaged
        expr: gateway_audit_unmended_problems > 0 or gateway_scrub_damaged_versions > 0 or gateway_migration_failures > 0
        labels: { severity: critical }
        annotations:
          summary: An audit or a migration found something that it could not mend. Run gateway check --read-data.
      - alert: GatewayDiskFilling
        expr: >-
          gateway_backend_free_bytes < 0.1 * (gateway_backend_free_bytes + gateway_backend_stored_bytes)
          or predict_linear(gateway_backend_free_bytes[6h], 86400) < 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Back end {{ $labels.backend }} is nine tenths full, or will be full within a day.
