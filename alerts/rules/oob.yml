groups:
  - name: ganeti-oob
    rules:
      # The helper is asked every 5 minutes, so it takes two answers to page. And what it said of a dead node outlasts the
      # node's return, which is why an inhibition would not do.
      - alert: GanetiHardwareCritical
        expr: |
          label_replace(
            (ganeti_oob_health_status == 2) * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
            "node", "$1", "node_name", "(.+)"
          ) unless on (cluster, node) node:ganeti_offline:info
          unless on (cluster, node) last_over_time(ALERTS{alertname="GanetiNodeDown", alertstate="firing"}[6m])
        for: 6m
        labels:
          severity: critical
        annotations:
          summary: >-
            The BMC of {{ $labels.node }} says that {{ $labels.item }} is CRITICAL
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetihardwarecritical

      - alert: GanetiHardwareWarning
        expr: |
          label_replace(
            (ganeti_oob_health_status == 1) * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
            "node", "$1", "node_name", "(.+)"
          ) unless on (cluster, node) node:ganeti_offline:info
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            The BMC of {{ $labels.node }} says that {{ $labels.item }} is WARNING
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetihardwarewarning

      - alert: GanetiPowerMismatch
        expr: |
          label_replace(
            (ganeti_oob_power_mismatch == 1) * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
            "node", "$1", "node_name", "(.+)"
          ) unless on (cluster, node) node:ganeti_offline:info
          unless on (cluster, node) last_over_time(ALERTS{alertname="GanetiNodeDown", alertstate="firing"}[6m])
        for: 6m
        labels:
          severity: critical
        annotations:
          summary: >-
            The power of {{ $labels.node }} differs from Ganeti's record
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetipowermismatch

      # Status 4, but somebody has already taken the node out of service.
      - alert: GanetiOfflineNodeHardware
        expr: |
          group by (cluster, node) (
            label_replace(
              (ganeti_oob_status_code == 4) * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
              "node", "$1", "node_name", "(.+)"
            ) and on (cluster, node) node:ganeti_offline:info
          )
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.node }} is marked offline, and has a CRITICAL item or a power that differs from Ganeti's record
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiofflinenodehardware

      - alert: GanetiOobHelperFailing
        expr: |
          label_replace(
            (ganeti_oob_up == 0) * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
            "node", "$1", "node_name", "(.+)"
          )
        for: 20m
        labels:
          severity: warning
          collector: oob
        annotations:
          summary: >-
            The out-of-band helper gets no usable answer from {{ $labels.node }}
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetioobhelperfailing

      # Status 4, but nothing needs the helper here until this node is the master.
      - alert: GanetiOobHelperMissing
        expr: |
          group by (job, instance) (ganeti_problem{kind="oob_program_unusable", severity="warning"})
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.node }} cannot run the out-of-band helper
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetioobhelpermissing
