# promtool test rules rules_test.yml
# In each case node a has the fault, and node b has it not, or too briefly.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: figures
    interval: 1m
    input_series:
      - {series: 'ndncache_saved_cost_total{job="ndncache",instance="a"}', values: 0+180x10}
      - {series: 'ndncache_saved_cost_total{job="ndncache",instance="b"}', values: 0x10}
      - {series: 'ndncache_fetched_cost_total{job="ndncache",instance="a"}', values: 0x10}
      - {series: 'ndncache_fetched_cost_total{job="ndncache",instance="b"}', values: 0+60x10}
    promql_expr_test:
      - expr: job:ndncache_saved_cost:ratio_rate5m
        eval_time: 10m
        exp_samples:
          - {labels: 'job:ndncache_saved_cost:ratio_rate5m{job="ndncache"}', value: 0.75}

  - name: AgentDown
    interval: 1m
    input_series:
      - {series: 'up{job="ndncache",instance="a"}', values: 0x5}
      - {series: 'up{job="ndncache",instance="b"}', values: 1 1 0 0 1 1}
      - {series: 'up{job="other",instance="b"}', values: 0x5}
    alert_rule_test:
      - {alertname: NdncacheAgentDown, eval_time: 1m, exp_alerts: []}
      - alertname: NdncacheAgentDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: ndncache, instance: a}
            exp_annotations:
              summary: a is silent, and its credit is unused. Start or retire it.

  - name: NoForwarder
    interval: 1m
    input_series:
      - {series: 'ndncache_forwarder_attached{job="ndncache",instance="a"}', values: 0x5}
      - {series: 'ndncache_forwarder_attached{job="ndncache",instance="b"}', values: 1x5}
    alert_rule_test:
      - {alertname: NdncacheNoForwarder, eval_time: 1m, exp_alerts: []}
      - alertname: NdncacheNoForwarder
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: ndncache, instance: a}
            exp_annotations:
              summary: a has no forwarder. Run ndncache doctor there.

  - name: Recovering
    interval: 1m
    input_series:
      - {series: 'ndncache_state{job="ndncache",instance="a",state="recovering"}', values: 1x9}
      - {series: 'ndncache_state{job="ndncache",instance="b",state="recovering"}', values: 0x9}
      - {series: 'ndncache_state{job="ndncache",instance="b",state="active"}', values: 1x9}
    alert_rule_test:
      - {alertname: NdncacheRecovering, eval_time: 4m, exp_alerts: []}
      - alertname: NdncacheRecovering
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: ndncache, instance: a, state: recovering}
            exp_annotations:
              summary: a stores nothing. Its /readyz names the nodes that it waits for.

  - name: Problem
    interval: 1m
    input_series:
      - {series: 'ndncache_problem{job="ndncache",instance="a"}', values: 1x9}
      - {series: 'ndncache_ready{job="ndncache",instance="a"}', values: 1x9}
      - {series: 'ndncache_disk_errors_total{job="ndncache",instance="a"}', values: 0x9}
      - {series: 'ndncache_problem{job="ndncache",instance="b"}', values: 1x9}
      - {series: 'ndncache_ready{job="ndncache",instance="b"}', values: 0x9}
      - {series: 'ndncache_disk_errors_total{job="ndncache",instance="b"}', values: 0x9}
    alert_rule_test:
      - {alertname: NdncacheProblem, eval_time: 4m, exp_alerts: []}
      - alertname: NdncacheProblem
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: ndncache, instance: a}
            exp_annotations:
              summary: a has a problem, which ndncache status names.

  - name: LinkDown
    interval: 1m
    input_series:
      - {series: 'ndncache_link_up{job="ndncache",instance="a",neighbour="b"}', values: 0x9}
      - {series: 'ndncache_link_up{job="ndncache",instance="a",neighbour="c"}', values: 1x9}
      - {series: 'ndncache_forwarder_attached{job="ndncache",instance="a"}', values: 1x9}
      - {series: 'ndncache_link_up{job="ndncache",instance="b",neighbour="a"}', values: 0x9}
      - {series: 'ndncache_forwarder_attached{job="ndncache",instance="b"}', values: 0x9}
    alert_rule_test:
      - {alertname: NdncacheLinkDown, eval_time: 4m, exp_alerts: []}
      - alertname: NdncacheLinkDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: ndncache, instance: a, neighbour: b}
            exp_annotations:
              summary: a has no link to b.

  - name: BudgetUnconfirmed
    interval: 1m
    input_series:
      - {series: 'ndncache_budget_version{job="ndncache",instance="a"}', values: 1x9}
      - {series: 'ndncache_budget_version{job="ndncache",instance="b"}', values: 2x9}
      - {series: 'ndncache_budget_version{job="ndncache-other",instance="b"}', values: 7x9}
    alert_rule_test:
      - {alertname: NdncacheBudgetUnconfirmed, eval_time: 4m, exp_alerts: []}
      - alertname: NdncacheBudgetUnconfirmed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: ndncache, instance: a}
            exp_annotations:
              summary: a has not heard of the latest budget. It may be cut off.

  - name: OverBudget
    interval: 1m
    input_series:
      - {series: 'ndncache_budget_bytes{job="ndncache",instance="a"}', values: 100x30}
      - {series: 'ndncache_budget_bytes{job="ndncache",instance="b"}', values: 100x30}
      - {series: 'ndncache_stored_bytes{job="ndncache",instance="a"}', values: 52x14 70x15}
      - {series: 'ndncache_stored_bytes{job="ndncache",instance="b"}', values: 50x30}
    alert_rule_test:
      - {alertname: NdncacheOverBudget, eval_time: 20m, exp_alerts: []}
      - alertname: NdncacheOverBudget
        eval_time: 28m
        exp_alerts:
          - exp_labels: {severity: critical, job: ndncache}
            exp_annotations:
              summary: The stores hold 120% of the budget. Is a retired node running, or one restored from a snapshot?

  - name: CertificateExpiring
    interval: 1m
    input_series:
      - {series: 'ndncache_certificate_expiry_timestamp_seconds{job="ndncache",instance="a"}', values: 2592120x5}
      - {series: 'ndncache_certificate_expiry_timestamp_seconds{job="ndncache",instance="b"}', values: 9000000x5}
    alert_rule_test:
      - {alertname: NdncacheCertificateExpiring, eval_time: 1m, exp_alerts: []}
      - alertname: NdncacheCertificateExpiring
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, job: ndncache, instance: a}
            exp_annotations:
              summary: The certificate of a has under 30 days left. Run ndncache reissue.

  - name: DiskErrors
    interval: 1m
    input_series:
      - {series: 'ndncache_disk_errors_total{job="ndncache",instance="a"}', values: 0 0 0 1 1}
      - {series: 'ndncache_disk_errors_total{job="ndncache",instance="b"}', values: 4x4}
    alert_rule_test:
      - {alertname: NdncacheDiskErrors, eval_time: 2m, exp_alerts: []}
      - alertname: NdncacheDiskErrors
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, job: ndncache, instance: a}
            exp_annotations:
              summary: The disk of a is full or failing.

  - name: Overloaded
    interval: 1m
    input_series:
      - {series: 'ndncache_shed_total{job="ndncache",instance="a"}', values: 0+50x20}
      - {series: 'ndncache_dropped_total{job="ndncache",instance="a",reason="overflowed"}', values: 0+50x20}
      - {series: 'ndncache_shed_total{job="ndncache",instance="b"}', values: 0+50x20}
      - {series: 'ndncache_dropped_total{job="ndncache",instance="b",reason="overflowed"}', values: 0x20}
      - {series: 'ndncache_dropped_total{job="ndncache",instance="b",reason="refused"}', values: 0+900x20}
    alert_rule_test:
      - {alertname: NdncacheOverloaded, eval_time: 9m, exp_alerts: []}
      - alertname: NdncacheOverloaded
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, job: ndncache, instance: a}
            exp_annotations:
              summary: a is shedding work or dropping packets at a limit.

  - name: faults that an agent names
    interval: 1m
    input_series:
      - {series: 'ndncache_fault{job="ndncache", instance="a", kind="gossip_key"}', values: 1x10}
      - {series: 'ndncache_fault{job="ndncache", instance="a", kind="clock"}', values: 0x10}
      - {series: 'ndncache_fault{job="ndncache", instance="b", kind="disk"}', values: 1x10}
      - {series: 'ndncache_capacity_bytes{job="ndncache", instance="b"}', values: 0x10}
    alert_rule_test:
      - eval_time: 5m
        alertname: NdncacheFault
        exp_alerts:
          - exp_labels: {severity: warning, job: ndncache, instance: a, kind: gossip_key}
            exp_annotations: {summary: "a has a fault of kind gossip_key. Run ndncache doctor there."}
      - eval_time: 5m
        alertname: NdncacheDiskFull
        exp_alerts:
          - exp_labels: {severity: warning, job: ndncache, instance: b, kind: disk}
            exp_annotations: {summary: "The disk of b has no room, so it stores nothing."}
