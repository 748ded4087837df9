rule_files: [../../../docs/monitoring/alerts.yml]
tests:
  - name: a healthy server
    interval: 1m
    input_series:
      - { series: 'gateway_job_failures_total{name="lifecycle"}', values: 3x60 }
      - { series: gateway_lifecycle_lag_seconds, values: 5x60 }
      - { series: gateway_audit_keys_over_cap, values: 0x60 }
      - { series: gateway_audit_unmended_problems, values: 0x60 }
      - { series: 'gateway_backend_free_bytes{backend="local"}', values: 500x60 }
      - { series: 'gateway_backend_stored_bytes{backend="local"}', values: 500x60 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 1h, exp_samples: [] }
  - name: everything wrong
    interval: 1m
    input_series:
      - { series: 'gateway_job_failures_total{name="lifecycle"}', values: 0+1x60 }
      - { series: gateway_lifecycle_lag_seconds, values: 4000x60 }
      - { series: gateway_audit_keys_over_cap, values: 1x60 }
      - { series: gateway_audit_unmended_problems, values: 1x60 }
      - { series: 'gateway_backend_free_bytes{backend="local"}', values: 50x60 }
      - { series: 'gateway_backend_stored_bytes{backend="local"}', values: 950x60 }
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples: [{ labels: "{}", value: 5 }]
