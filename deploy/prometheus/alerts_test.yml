# promtool test rules deploy/prometheus/alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - name: a worker that stays away is reported, and one that restarts is not
    interval: 30s
    input_series:
      - {series: 'up{job="shunter", instance="gone"}', values: "1 0x10"}
      - {series: 'up{job="shunter", instance="back"}', values: "1 1 1 1 0 1x6"}
    alert_rule_test:
      - {eval_time: 1m, alertname: ShunterAgentDown, exp_alerts: []}
      - eval_time: 2m
        alertname: ShunterAgentDown
        exp_alerts:
          - exp_labels: {severity: critical, job: shunter, instance: gone}
            exp_annotations: {summary: Prometheus cannot reach gone, runbook: "docs/runbook.md#shunteragentdown"}

  - name: no worker at all is reported
    alert_rule_test:
      - eval_time: 2m
        alertname: ShunterAgentDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Prometheus cannot reach any worker, runbook: "docs/runbook.md#shunteragentdown"}

  - name: under another job's name, healthy pods and other programs raise nothing
    interval: 30s
    input_series:
      - {series: 'up{job="kubernetes-pods", instance="agent"}', values: "1x10"}
      - {series: 'shunter_solver_ready{job="kubernetes-pods", instance="agent"}', values: "1x10"}
      - {series: 'up{job="kubernetes-pods", instance="another program"}', values: "0x10"}
    alert_rule_test:
      - {eval_time: 4m, alertname: ShunterAgentDown, exp_alerts: []}

  - name: under another job's name, a pod that stops answering is reported, and one that never has
    interval: 30s
    input_series:
      - {series: 'up{job="pods", instance="hung"}', values: "1 1 0x10"}
      - {series: 'shunter_solver_ready{job="pods", instance="hung"}', values: "1 1 stale"}
      - {series: 'up{job="pods", instance="new", app_kubernetes_io_name="shunter"}', values: "0x12"}
    alert_rule_test:
      - eval_time: 4m
        alertname: ShunterAgentDown
        exp_alerts:
          - exp_labels: {severity: critical, job: pods, instance: hung}
            exp_annotations: {summary: Prometheus cannot reach hung, runbook: "docs/runbook.md#shunteragentdown"}
          - exp_labels: {severity: critical, job: pods, instance: new, app_kubernetes_io_name: shunter}
            exp_annotations: {summary: Prometheus cannot reach new, runbook: "docs/runbook.md#shunteragentdown"}

  - name: senders that wait are reported although the solves are quick
    interval: 1m
    input_series:
      - {series: 'shunter_receipt_seconds_bucket{yard="port", le="1.0"}', values: "0x40"}
      - {series: 'shunter_receipt_seconds_bucket{yard="port", le="2.0"}', values: "0+10x40"}
      - {series: 'shunter_receipt_seconds_bucket{yard="port", le="+Inf"}', values: "0+10x40"}
      - {series: 'shunter_solve_seconds_bucket{yard="port", le="1.0"}', values: "0+10x40"}
      - {series: 'shunter_solve_seconds_bucket{yard="port", le="+Inf"}', values: "0+10x40"}
    alert_rule_test:
      - {eval_time: 19m, alertname: ShunterSlowReceipts, exp_alerts: []}
      - {eval_time: 23m, alertname: ShunterSlowSolves, exp_alerts: []}
      - eval_time: 23m
        alertname: ShunterSlowReceipts
        exp_alerts:
          - exp_labels: {severity: warning, yard: port}
            exp_annotations:
              summary: Over a tenth of the events of port wait more than a second for their receipt
              runbook: docs/runbook.md#shunterslowreceipts

  - name: a yard that answers nothing is reported, and a long first plan is not
    interval: 1m
    input_series:
      - {series: 'shunter_longest_wait_seconds{yard="stuck"}', values: "0+60x5"}
      - {series: 'shunter_longest_wait_seconds{yard="new"}', values: "0 30 30 30 0"}
    alert_rule_test:
      - eval_time: 3m
        alertname: ShunterYardStalled
        exp_alerts:
          - exp_labels: {severity: critical, yard: stuck}
            exp_annotations:
              summary: A sender to stuck has had no receipt for minutes
              runbook: docs/runbook.md#shunteryardstalled

  - name: a repair is reported for six hours
    interval: 1m
    input_series:
      - {series: 'shunter_last_repair_timestamp_seconds{instance="repaired"}', values: "0 60x400"}
      - {series: 'shunter_last_repair_timestamp_seconds{instance="sound"}', values: "0x400"}
    alert_rule_test:
      - eval_time: 5m
        alertname: ShunterDataRepaired
        exp_alerts:
          - exp_labels: {severity: warning, instance: repaired}
            exp_annotations:
              summary: repaired has found damage in its data
              runbook: docs/runbook.md#shunterdatarepaired
      - {eval_time: 6h5m, alertname: ShunterDataRepaired, exp_alerts: []}

  - name: a worker without Kafka is reported, and one that was starting is not
    interval: 30s
    input_series:
      - {series: 'shunter_ready{instance="cut-off"}', values: "0x10"}
      - {series: 'shunter_ready{instance="starting"}', values: "0 0 1x8"}
    alert_rule_test:
      - {eval_time: 90s, alertname: ShunterNotReady, exp_alerts: []}
      - eval_time: 3m
        alertname: ShunterNotReady
        exp_alerts:
          - exp_labels: {severity: critical, instance: cut-off}
            exp_annotations:
              summary: cut-off runs, but cannot store events
              runbook: docs/runbook.md#shunternotready

  - name: one stuck event is reported, and bursts are not
    interval: 30s
    input_series:
      - {series: 'shunter_consumer_lag{topic="shunter.events", partition="0"}', values: "1x12"}
      - {series: 'shunter_consumer_lag{topic="shunter.events", partition="1"}', values: "900 40 0 900 40 0 900 40 0 900 40 9"}
    alert_rule_test:
      - {eval_time: 3m, alertname: ShunterConsumerLag, exp_alerts: []}
      - eval_time: 5m30s
        alertname: ShunterConsumerLag
        exp_alerts:
          - exp_labels: {severity: critical, topic: shunter.events, partition: "0"}
            exp_annotations:
              summary: shunter.events/0 has not been caught up for minutes
              runbook: docs/runbook.md#shunterconsumerlag

  - name: steadily slow solves are reported, and one slow first plan is not
    interval: 1m
    input_series:
      - {series: 'shunter_solve_seconds_bucket{yard="slow", le="1.0"}', values: "0+8x40"}
      - {series: 'shunter_solve_seconds_bucket{yard="slow", le="2.0"}', values: "0+10x40"}
      - {series: 'shunter_solve_seconds_bucket{yard="slow", le="+Inf"}', values: "0+10x40"}
      - {series: 'shunter_solve_seconds_bucket{yard="quick", le="1.0"}', values: "0+19x40"}
      - {series: 'shunter_solve_seconds_bucket{yard="quick", le="2.0"}', values: "0+20x40"}
      - {series: 'shunter_solve_seconds_bucket{yard="quick", le="+Inf"}', values: "0+20x40"}
      - {series: 'shunter_solve_seconds_bucket{yard="new", le="1.0"}', values: "0x40"}
      - {series: 'shunter_solve_seconds_bucket{yard="new", le="2.0"}', values: "0x9 1x30"}
      - {series: 'shunter_solve_seconds_bucket{yard="new", le="+Inf"}', values: "0x9 1x30"}
    alert_rule_test:
      - {eval_time: 19m, alertname: ShunterSlowSolves, exp_alerts: []}
      - eval_time: 23m
        alertname: ShunterSlowSolves
        exp_alerts:
          - exp_labels: {severity: warning, yard: slow}
            exp_annotations:
              summary: Over a tenth of the plans of slow take more than a second
              runbook: docs/runbook.md#shunterslowsolves

  - name: one fallback plan is reported for a quarter of an hour
    interval: 1m
    input_series:
      - {series: 'shunter_plans_total{yard="port", status="fallback"}', values: "0x4 1x25"}
      - {series: 'shunter_plans_total{yard="port", status="feasible"}', values: "0+1x30"}
    alert_rule_test:
      - {eval_time: 4m, alertname: ShunterFallbackPlans, exp_alerts: []}
      - eval_time: 6m
        alertname: ShunterFallbackPlans
        exp_alerts:
          - exp_labels: {severity: warning, yard: port}
            exp_annotations:
              summary: The solver failed for port, which got a fallback plan
              runbook: docs/runbook.md#shunterfallbackplans
      - {eval_time: 25m, alertname: ShunterFallbackPlans, exp_alerts: []}

  - name: trains that stay unserved are reported, and one that the next plan serves is not
    interval: 1m
    input_series:
      - {series: 'shunter_trains{yard="full", state="unserved"}', values: "2x10"}
      - {series: 'shunter_trains{yard="port", state="unserved"}', values: "0x4 1 1 0x3"}
      - {series: 'shunter_trains{yard="port", state="coming"}', values: "9x10"}
    alert_rule_test:
      - {eval_time: 4m, alertname: ShunterUnservedTrains, exp_alerts: []}
      - eval_time: 6m
        alertname: ShunterUnservedTrains
        exp_alerts:
          - exp_labels: {severity: warning, yard: full}
            exp_annotations:
              summary: The plan of full leaves out 2 of its trains
              runbook: docs/runbook.md#shunterunservedtrains

  - name: a worker without CBC is reported, and one that was starting is not
    interval: 1m
    input_series:
      - {series: 'shunter_solver_ready{instance="broken"}', values: "0x5"}
      - {series: 'shunter_solver_ready{instance="starting"}', values: "0 1x4"}
    alert_rule_test:
      - {eval_time: 30s, alertname: ShunterSolverDown, exp_alerts: []}
      - eval_time: 2m
        alertname: ShunterSolverDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: broken}
            exp_annotations:
              summary: broken cannot run CBC
              runbook: docs/runbook.md#shuntersolverdown

  - name: an event that waits is reported once for all workers, and a long first plan is not
    interval: 1m
    input_series:
      - {series: 'shunter_input_wait_seconds{topic="shunter.events", partition="0", instance="a"}', values: "0+60x5"}
      - {series: 'shunter_input_wait_seconds{topic="shunter.events", partition="0", instance="b"}', values: "0+60x5"}
      - {series: 'shunter_input_wait_seconds{topic="shunter.events", partition="1", instance="a"}', values: "0 30 30 30 0"}
    alert_rule_test:
      - {eval_time: 2m, alertname: ShunterEventsWaiting, exp_alerts: []}
      - eval_time: 3m
        alertname: ShunterEventsWaiting
        exp_alerts:
          - exp_labels: {severity: critical, topic: shunter.events, partition: "0"}
            exp_annotations:
              summary: An event in shunter.events/0 has had no answer for minutes
              runbook: docs/runbook.md#shuntereventswaiting

  - name: a topic that stays short is reported, and a broker's restart is not
    interval: 1m
    input_series:
      - {series: 'shunter_topic_shortfalls{topic="shunter.state"}', values: "2x20"}
      - {series: 'shunter_topic_shortfalls{topic="shunter.plans"}', values: "0x11 1x4 0x4"}
    alert_rule_test:
      - {eval_time: 14m, alertname: ShunterTopicShortfall, exp_alerts: []}
      - eval_time: 16m
        alertname: ShunterTopicShortfall
        exp_alerts:
          - exp_labels: {severity: warning, topic: shunter.state}
            exp_annotations:
              summary: shunter.state is less safe than it should be
              runbook: docs/runbook.md#shuntertopicshortfall

  - name: a partition that is not compacted is reported, and one that is busy is not
    interval: 1m
    input_series:
      - {series: 'shunter_uncompacted_records{topic="shunter.state", partition="0"}', values: "500000+3000x40"}
      - {series: 'shunter_uncompacted_records{topic="shunter.state", partition="1"}', values: "0+6000x40"}
    alert_rule_test:
      - {eval_time: 29m, alertname: ShunterCompactionLags, exp_alerts: []}
      - eval_time: 35m
        alertname: ShunterCompactionLags
        exp_alerts:
          - exp_labels: {severity: warning, topic: shunter.state, partition: "0"}
            exp_annotations:
              summary: shunter.state/0 grows, as it is not being compacted
              runbook: docs/runbook.md#shuntercompactionlags
