# Alert rules for Winnow's metrics. The thresholds are starting points: set them from what your
# origin can take. A rule that compares with the past is silent for the first hour of data.
groups:
  - name: winnow
    rules:
      # By share, so that more traffic alone does not count.
      - alert: CacheMissesRising
        expr: |
          sum by (job, cache, tier) (rate(cache_misses_total[10m]))
            / sum by (job, cache, tier) (rate(cache_misses_total[10m]) + rate(cache_hits_total[10m]))
          > 1.3 * sum by (job, cache, tier) (rate(cache_misses_total[1h] offset 1h))
            / sum by (job, cache, tier) (rate(cache_misses_total[1h] offset 1h) + rate(cache_hits_total[1h] offset 1h))
          and sum by (job, cache, tier) (rate(cache_misses_total[10m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cache }} misses {{ $value | humanizePercentage }} of reads, a rise of over 30% since an hour ago"

      - alert: CacheOriginLoadHigh
        expr: |
          sum by (job, cache) (rate(cache_load_duration_seconds_count[5m])) > 1
          > 2 * sum by (job, cache) (rate(cache_load_duration_seconds_count[1h] offset 1h))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cache }} calls its origin {{ $value | humanize }} times a second, over twice as often as an hour ago"

      - alert: CacheLoadsSlow
        expr: histogram_quantile(0.99, sum by (job, cache, le) (rate(cache_load_duration_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the loads of {{ $labels.cache }} take more than a second"

      - alert: CacheLoadsFailing
        expr: |
          sum by (job, cache) (rate(cache_load_errors_total[5m]))
          > 0.05 * sum by (job, cache) (rate(cache_load_duration_seconds_count[5m]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the loads of {{ $labels.cache }} fail"

      - alert: CacheSweepBehind
        expr: cache_sweep_lag_seconds > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cache }} frees expired entries more slowly than they fall due"

      - alert: CacheRedisDown
        expr: cache_redis_partitions_down > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.cache }} cannot reach Redis, and reads from its origin instead"

      - alert: CacheInvalidationsFailing
        expr: increase(cache_redis_invalidations_failed_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cache }} could not invalidate, so old values may be served"

      - alert: CacheQueueBehind
        expr: cache_queue_lag_seconds > 60
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cache }} has had a write queued for over a minute"

      - alert: CacheWritesFailed
        expr: increase(cache_queue_failed_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.cache }} has given up on writes"
