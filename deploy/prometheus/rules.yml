# Example rules for ndncache. A job is one cluster, and its name begins with ndncache.
groups:
  - name: ndncache-figures
    rules:
      - record: job:ndncache_saved_cost:ratio_rate5m
        expr: |
          sum by (job) (rate(ndncache_saved_cost_total[5m]))
          / sum by (job) (rate(ndncache_saved_cost_total[5m]) + rate(ndncache_fetched_cost_total[5m]))
      - record: job:ndncache_budget_used:ratio
        expr: sum by (job) (ndncache_stored_bytes) / max by (job) (ndncache_budget_bytes)

  - name: ndncache-alerts
    rules:
      - alert: NdncacheAgentDown
        expr: up{job=~"ndncache.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is silent, and its credit is unused. Start or retire it."

      - alert: NdncacheNoForwarder
        expr: ndncache_forwarder_attached == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no forwarder. Run ndncache doctor there."

      - alert: NdncacheRecovering
        expr: ndncache_state{state="recovering"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} stores nothing. Its /readyz names the nodes that it waits for."

      # Certificates and the store's disk have alerts of their own.
      - alert: NdncacheFault
        expr: ndncache_fault{kind!~"certificate|disk"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has a fault of kind {{ $labels.kind }}. Run ndncache doctor there."

      - alert: NdncacheDiskFull
        expr: ndncache_fault{kind="disk"} == 1 and on (job, instance) ndncache_capacity_bytes == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} has no room, so it stores nothing."

      # The other alerts cover a node that is not ready, or has a fault or disk errors.
      - alert: NdncacheProblem
        expr: ndncache_problem == 1 and ndncache_ready == 1 and ndncache_disk_errors_total == 0 unless on (job, instance) ndncache_fault == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has a problem, which ndncache status names."

      - alert: NdncacheLinkDown
        expr: ndncache_link_up == 0 and on (job, instance) ndncache_forwarder_attached == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no link to {{ $labels.neighbour }}."

      - alert: NdncacheBudgetUnconfirmed
        expr: ndncache_budget_version < on (job) group_left max by (job) (ndncache_budget_version)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has not heard of the latest budget. It may be cut off."

      # Nodes are scraped at different moments, so credit on the move can be counted twice.
      - alert: NdncacheOverBudget
        expr: job:ndncache_budget_used:ratio > 1.05
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The stores hold {{ $value | humanizePercentage }} of the budget. Is a retired node running, or one restored from a snapshot?"

      - alert: NdncacheCertificateExpiring
        expr: ndncache_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.instance }} has under 30 days left. Run ndncache reissue."

      - alert: NdncacheDiskErrors
        expr: increase(ndncache_disk_errors_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} is full or failing."

      - alert: NdncacheOverloaded
        expr: rate(ndncache_shed_total[5m]) + ignoring (reason) rate(ndncache_dropped_total{reason="overflowed"}[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is shedding work or dropping packets at a limit."
