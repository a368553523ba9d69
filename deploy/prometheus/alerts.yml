groups:
  - name: shunter
    rules:
      - alert: ShunterAgentDown
        expr: up{job="shunter"} == 0 or absent(up{job="shunter"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: 'Prometheus cannot reach {{ or $labels.instance "any worker" }}'
          runbook: docs/runbook.md#shunteragentdown

      - alert: ShunterNotReady
        expr: shunter_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} runs, but cannot use Kafka"
          runbook: docs/runbook.md#shunternotready

      - alert: ShunterSolverDown
        expr: shunter_solver_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot run CBC"
          runbook: docs/runbook.md#shuntersolverdown

      # Every worker reports every partition, so this needs no owner.
      - alert: ShunterEventsWaiting
        expr: max by (topic, partition) (shunter_input_wait_seconds) > 60
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "An event in {{ $labels.topic }}/{{ $labels.partition }} has had no answer for minutes"
          runbook: docs/runbook.md#shuntereventswaiting

      # The least lag, so that a burst which was worked off does not count, and one event that is stuck does.
      - alert: ShunterConsumerLag
        expr: max by (topic, partition) (min_over_time(shunter_consumer_lag[1m])) > 0
        for: 4m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.topic }}/{{ $labels.partition }} has not been caught up for minutes"
          runbook: docs/runbook.md#shunterconsumerlag

      # Not at once: a broker's restart takes replicas out of sync.
      - alert: ShunterTopicShortfall
        expr: max by (topic) (shunter_topic_shortfalls) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.topic }} is less safe than it should be"
          runbook: docs/runbook.md#shuntertopicshortfall

      - alert: ShunterCompactionLags
        expr: max by (topic, partition) (shunter_uncompacted_records) > 500000
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.topic }}/{{ $labels.partition }} grows, as it is not being compacted"
          runbook: docs/runbook.md#shuntercompactionlags

      - alert: ShunterSlowSolves
        expr: histogram_quantile(0.9, sum by (yard, le) (rate(shunter_solve_seconds_bucket[15m]))) > 1
        for: 20m  # longer than the window, so that one long first plan raises nothing
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of the plans of {{ $labels.yard }} take more than a second"
          runbook: docs/runbook.md#shunterslowsolves

      - alert: ShunterFallbackPlans
        expr: sum by (yard) (increase(shunter_plans_total{status="fallback"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "The solver failed for {{ $labels.yard }}, which got a fallback plan"
          runbook: docs/runbook.md#shunterfallbackplans

      - alert: ShunterUnservedTrains
        expr: max by (yard) (shunter_trains{state="unserved"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The plan of {{ $labels.yard }} leaves out {{ $value }} of its trains"
          runbook: docs/runbook.md#shunterunservedtrains
