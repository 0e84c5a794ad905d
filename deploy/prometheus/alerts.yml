groups:
  - name: refract
    rules:
      - alert: RefractErrors
        expr: sum by (job) (rate(refract_requests_total{status=~"5.."}[5m])) / sum by (job) (rate(refract_requests_total[5m])) > 0.02
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests end in a 5xx."

      # A ratio of a few requests says nothing, and a cache needs time to fill.
      - alert: RefractHitRatioLow
        expr: >
          1 - sum by (job) (rate(refract_requests_total{cache="miss"}[15m])) / sum by (job) (rate(refract_requests_total{cache!="none"}[15m])) < 0.9
          and sum by (job) (rate(refract_requests_total{cache!="none"}[15m])) > 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Only {{ $value | humanizePercentage }} of images come from a cache. Enlarge it, or look for URLs that vary needlessly."

      - alert: RefractOriginDown
        expr: >
          sum by (job, instance) (rate(refract_origin_requests_total{result="error"}[2m]))
          / sum by (job, instance) (rate(refract_origin_requests_total[2m])) > 0.5
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Most of the origin reads of {{ $labels.instance }} fail. Only what is cached is served."

      # With one origin, RefractOriginDown says it already.
      - alert: RefractBucketOriginDown
        expr: >
          sum by (job, instance, origin) (rate(refract_bucket_origin_requests_total{result="error"}[2m]))
          / sum by (job, instance, origin) (rate(refract_bucket_origin_requests_total[2m])) > 0.5
          and on (job, instance) count by (job, instance) (refract_bucket_origin_requests_total{result="error"}) > 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Most reads of {{ $labels.instance }} from the origin of {{ $labels.origin }} fail."

      - alert: RefractQueueFull
        expr: sum by (job, instance) (rate(refract_shed_total[2m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses renders for lack of capacity. Add CPUs or nodes, or set rate-limit."

      - alert: RefractWorkersCrashing
        expr: sum by (job, instance) (increase(refract_worker_restarts_total{reason="crash"}[10m])) >= 3
        labels: {severity: warning}
        annotations:
          summary: "Workers of {{ $labels.instance }} keep crashing. Its log names the requests that failed."

      - alert: RefractRedisDown
        expr: refract_redis_connected == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} gets no purges or changes from other nodes."

      - alert: RefractDown
        expr: up{job="refract"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
