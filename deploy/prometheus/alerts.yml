groups:
  - name: shunter
    rules:
      # Under Kubernetes' discovery the job may have any name, so an agent is also known by its label, or by what it
      # has reported.
      - alert: ShunterAgentDown
        expr: >-
          up{job="shunter"} == 0 or up{app_kubernetes_io_name="shunter"} == 0
          or (up == 0 and last_over_time(shunter_solver_ready[6h]))
          or absent(up{job="shunter"} or up{app_kubernetes_io_name="shunter"} or (up and last_over_time(shunter_solver_ready[6h])))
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
          summary: "{{ $labels.instance }} runs, but cannot store events"
          runbook: docs/runbook.md#shunternotready

      - alert: ShunterSolverDown
        expr: shunter_solver_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot run CBC"
          runbook: docs/runbook.md#shuntersolverdown

      - alert: ShunterDataRepaired
        expr: time() - (shunter_last_repair_timestamp_seconds > 0) < 6 * 3600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has found damage in its data"
          runbook: docs/runbook.md#shunterdatarepaired

      - alert: ShunterYardStalled
        expr: max by (yard) (shunter_longest_wait_seconds) > 60
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A sender to {{ $labels.yard }} has had no receipt for minutes"
          runbook: docs/runbook.md#shunteryardstalled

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

      - alert: ShunterSlowReceipts
        expr: histogram_quantile(0.9, sum by (yard, le) (rate(shunter_receipt_seconds_bucket[15m]))) > 1
        for: 20m  # longer than the window, so that one long load raises nothing
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of the events of {{ $labels.yard }} wait more than a second for their receipt"
          runbook: docs/runbook.md#shunterslowreceipts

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
