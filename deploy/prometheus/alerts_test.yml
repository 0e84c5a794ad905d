rule_files: [alerts.yml]
tests:
  - name: just within every bound
    interval: 30s
    input_series:
      - {series: 'refract_requests_total{job="refract",instance="a",status="200",cache="memory"}', values: 0+910x120}
      - {series: 'refract_requests_total{job="refract",instance="a",status="200",cache="miss"}', values: 0+90x120}
      - {series: 'refract_requests_total{job="refract",instance="a",status="404",cache="none"}', values: 0+100x120}
      - {series: 'refract_requests_total{job="refract",instance="a",status="502",cache="none"}', values: 0+20x120}
      - {series: 'refract_origin_requests_total{job="refract",instance="a",result="ok"}', values: 0+60x120}
      - {series: 'refract_origin_requests_total{job="refract",instance="a",result="error"}', values: 0+40x120}
      - {series: 'refract_shed_total{job="refract",instance="a",reason="queue_full"}', values: 0x112 50x7}
      - {series: 'refract_worker_restarts_total{job="refract",instance="a",reason="crash"}', values: 0x110 2x9}
      - {series: 'refract_worker_restarts_total{job="refract",instance="a",reason="memory"}', values: 0+1x120}
      - {series: 'refract_redis_connected{job="refract",instance="a"}', values: 1x120}
      - {series: 'up{job="refract",instance="a"}', values: 1x120}
    alert_rule_test:
      - {alertname: RefractErrors, eval_time: 1h, exp_alerts: []}
      - {alertname: RefractHitRatioLow, eval_time: 1h, exp_alerts: []}
      - {alertname: RefractOriginDown, eval_time: 1h, exp_alerts: []}
      - {alertname: RefractQueueFull, eval_time: 1h, exp_alerts: []}
      - {alertname: RefractWorkersCrashing, eval_time: 1h, exp_alerts: []}
      - {alertname: RefractRedisDown, eval_time: 1h, exp_alerts: []}
      - {alertname: RefractDown, eval_time: 1h, exp_alerts: []}

  - name: a quiet server that only misses
    interval: 30s
    input_series:
      - {series: 'refract_requests_total{job="refract",instance="a",status="200",cache="miss"}', values: 0+3x120}
    alert_rule_test:
      - {alertname: RefractHitRatioLow, eval_time: 1h, exp_alerts: []}

  - name: errors
    interval: 30s
    input_series:
      - {series: 'refract_requests_total{job="refract",instance="a",status="200",cache="memory"}', values: 0+970x30}
      - {series: 'refract_requests_total{job="refract",instance="a",status="503",cache="none"}', values: 0+30x30}
    alert_rule_test:
      - {alertname: RefractErrors, eval_time: 4m, exp_alerts: []}
      - alertname: RefractErrors
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: refract}
            exp_annotations: {summary: "3% of requests end in a 5xx."}

  - name: misses
    interval: 30s
    input_series:
      - {series: 'refract_requests_total{job="refract",instance="a",status="200",cache="disk"}', values: 0+880x120}
      - {series: 'refract_requests_total{job="refract",instance="a",status="200",cache="miss"}', values: 0+120x120}
    alert_rule_test:
      - {alertname: RefractHitRatioLow, eval_time: 20m, exp_alerts: []}
      - alertname: RefractHitRatioLow
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: warning, job: refract}
            exp_annotations: {summary: "Only 88% of images come from a cache. Enlarge it, or look for URLs that vary needlessly."}

  - name: a node in trouble
    interval: 30s
    input_series:
      - {series: 'refract_origin_requests_total{job="refract",instance="a",result="ok"}', values: 500x30}
      - {series: 'refract_origin_requests_total{job="refract",instance="a",result="error"}', values: 0+5x30}
      - {series: 'refract_shed_total{job="refract",instance="a",reason="queue_full"}', values: 0+9x30}
      - {series: 'refract_worker_restarts_total{job="refract",instance="a",reason="crash"}', values: 0+1x30}
      - {series: 'refract_redis_connected{job="refract",instance="a"}', values: 0x30}
      - {series: 'up{job="refract",instance="a"}', values: 0x30}
    alert_rule_test:
      - alertname: RefractOriginDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: refract, instance: a}
            exp_annotations: {summary: "Most of the origin reads of a fail. Only what is cached is served."}
      - alertname: RefractQueueFull
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: refract, instance: a}
            exp_annotations: {summary: "a refuses renders for lack of capacity. Add CPUs or nodes, or set rate-limit."}
      - alertname: RefractWorkersCrashing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: refract, instance: a}
            exp_annotations: {summary: "Workers of a keep crashing. Its log names the requests that failed."}
      - alertname: RefractRedisDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: refract, instance: a}
            exp_annotations: {summary: "a gets no purges or changes from other nodes."}
      - alertname: RefractDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: refract, instance: a}
            exp_annotations: {summary: "a does not answer."}

  - name: one of two origins is down, and another node's only one
    interval: 30s
    input_series:
      - {series: 'refract_bucket_origin_requests_total{job="refract",instance="a",origin="*",result="ok"}', values: 0+90x30}
      - {series: 'refract_bucket_origin_requests_total{job="refract",instance="a",origin="*",result="error"}', values: 0x30}
      - {series: 'refract_bucket_origin_requests_total{job="refract",instance="a",origin="site",result="error"}', values: 0+5x30}
      - {series: 'refract_bucket_origin_requests_total{job="refract",instance="b",origin="*",result="error"}', values: 0+5x30}
    alert_rule_test:
      - alertname: RefractBucketOriginDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: refract, instance: a, origin: site}
            exp_annotations: {summary: "Most reads of a from the origin of site fail."}
