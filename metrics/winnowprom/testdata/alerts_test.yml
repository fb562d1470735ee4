# Each rule gets a cache named "bad" that must set it off, and near misses that must not.
rule_files: [../alerts.yml]
evaluation_interval: 1m
tests:
  - name: misses
    interval: 1m
    input_series:
      # Two hours at 10% misses, then 13.5%.
      - {series: 'cache_misses_total{cache="bad",tier="local"}', values: 0+1000x120 121350+1350x30}
      - {series: 'cache_hits_total{cache="bad",tier="local"}', values: 0+9000x120 1088650+8650x30}
      - {series: 'cache_misses_total{cache="up a quarter",tier="local"}', values: 0+1000x120 121250+1250x30}
      - {series: 'cache_hits_total{cache="up a quarter",tier="local"}', values: 0+9000x120 1088750+8750x30}
      - {series: 'cache_misses_total{cache="busier",tier="local"}', values: 0+1000x120 123000+3000x30}
      - {series: 'cache_hits_total{cache="busier",tier="local"}', values: 0+9000x120 1107000+27000x30}
      - {series: 'cache_misses_total{cache="nearly idle",tier="local"}', values: 0+1x120 125+5x30}
      - {series: 'cache_hits_total{cache="nearly idle",tier="local"}', values: 0+9x150}
      - {series: 'cache_misses_total{cache="restarted",tier="local"}', values: 0+1000x120 1000+1000x30}
      - {series: 'cache_hits_total{cache="restarted",tier="local"}', values: 0+9000x120 9000+9000x30}
    alert_rule_test:
      - {alertname: CacheMissesRising, eval_time: 125m}
      - alertname: CacheMissesRising
        eval_time: 145m
        exp_alerts:
          - exp_labels: {cache: bad, tier: local, severity: warning}
            exp_annotations: {summary: "bad misses 13.5% of reads, a rise of over 30% since an hour ago"}

  - name: origin load
    interval: 1m
    input_series:
      - {series: 'cache_load_duration_seconds_count{cache="bad",instance="a"}', values: 0+600x120 73500+1500x30}
      - {series: 'cache_load_duration_seconds_count{cache="bad",instance="b"}', values: 0+600x120 73500+1500x30}
      - {series: 'cache_load_duration_seconds_count{cache="up a half"}', values: 0+600x120 72900+900x30}
      - {series: 'cache_load_duration_seconds_count{cache="nearly idle"}', values: 0+1x120 130+10x30}
    alert_rule_test:
      - {alertname: CacheOriginLoadHigh, eval_time: 122m}
      - alertname: CacheOriginLoadHigh
        eval_time: 135m
        exp_alerts:
          - exp_labels: {cache: bad, severity: warning}
            exp_annotations: {summary: "bad calls its origin 50 times a second, over twice as often as an hour ago"}

  - name: loads
    interval: 1m
    input_series:
      - {series: 'cache_load_duration_seconds_bucket{cache="bad",le="1"}', values: 0+980x20}
      - {series: 'cache_load_duration_seconds_bucket{cache="bad",le="2.5"}', values: 0+1000x20}
      - {series: 'cache_load_duration_seconds_bucket{cache="bad",le="+Inf"}', values: 0+1000x20}
      - {series: 'cache_load_duration_seconds_count{cache="bad"}', values: 0+1000x20}
      - {series: 'cache_load_errors_total{cache="bad"}', values: 0+60x20}
      - {series: 'cache_load_duration_seconds_bucket{cache="good",le="1"}', values: 0+995x20}
      - {series: 'cache_load_duration_seconds_bucket{cache="good",le="2.5"}', values: 0+1000x20}
      - {series: 'cache_load_duration_seconds_bucket{cache="good",le="+Inf"}', values: 0+1000x20}
      - {series: 'cache_load_duration_seconds_count{cache="good"}', values: 0+1000x20}
      - {series: 'cache_load_errors_total{cache="good"}', values: 0+40x20}
    alert_rule_test:
      - alertname: CacheLoadsSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: {cache: bad, severity: warning}
            exp_annotations: {summary: "Over 1% of the loads of bad take more than a second"}
      - alertname: CacheLoadsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {cache: bad, severity: warning}
            exp_annotations: {summary: "Over 5% of the loads of bad fail"}

  - name: sweep
    interval: 1m
    input_series:
      - {series: 'cache_sweep_lag_seconds{cache="bad"}', values: 0+60x10}
      - {series: 'cache_sweep_lag_seconds{cache="bursts"}', values: 0 3 3 0 3 3 0 3 3 3 3}
    alert_rule_test:
      - alertname: CacheSweepBehind
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cache: bad, severity: warning}
            exp_annotations: {summary: "bad frees expired entries more slowly than they fall due"}

  - name: redis
    interval: 1m
    input_series:
      - {series: 'cache_redis_partitions_down{cache="bad"}', values: 0x7 1 1 1}
      - {series: 'cache_redis_partitions_down{cache="blip"}', values: 0x9 1}
      - {series: 'cache_redis_invalidations_failed_total{cache="bad"}', values: 0x9 1}
      - {series: 'cache_redis_invalidations_failed_total{cache="long ago"}', values: 0 7x9}
    alert_rule_test:
      - alertname: CacheRedisDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cache: bad, severity: critical}
            exp_annotations: {summary: "bad cannot reach Redis, and reads from its origin instead"}
      - alertname: CacheInvalidationsFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cache: bad, severity: warning}
            exp_annotations: {summary: "bad could not invalidate, so old values may be served"}

  - name: queue
    interval: 1m
    input_series:
      - {series: 'cache_queue_lag_seconds{cache="bad"}', values: 1x7 61 121 181}
      - {series: 'cache_queue_lag_seconds{cache="good"}', values: 30x10}
      - {series: 'cache_queue_failed_total{cache="bad"}', values: 0x9 1}
      - {series: 'cache_queue_failed_total{cache="long ago"}', values: 0 7x9}
    alert_rule_test:
      - alertname: CacheQueueBehind
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cache: bad, severity: warning}
            exp_annotations: {summary: "bad has had a write queued for over a minute"}
      - alertname: CacheWritesFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cache: bad, severity: critical}
            exp_annotations: {summary: "bad has given up on writes"}
