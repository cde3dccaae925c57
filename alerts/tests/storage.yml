rule_files: [../rules/targets.yml, ../rules/trends.yml, ../rules/storage.yml]
group_eval_order: [ganeti-targets, ganeti-trends, ganeti-storage]
evaluation_interval: 1m

tests:
  - name: Ganeti's volume group warns below a tenth, and the system's may be full
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x61
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x61
      - series: ganeti_vg_free_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg"}
        values: 900x61
      - series: ganeti_vg_size_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg"}
        values: 10000x61
      - series: ganeti_vg_info{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg", use="ganeti"}
        values: 1x61
      - series: ganeti_vg_free_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", vg="system"}
        values: 0x61
      - series: ganeti_vg_size_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", vg="system"}
        values: 10000x61
      - series: ganeti_vg_info{job="ganeti", instance="a:1815", cluster="c", node="a", vg="system", use="other"}
        values: 1x61
      - series: ganeti_vg_free_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", vg="xenvg"}
        values: 1000x61
      - series: ganeti_vg_size_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", vg="xenvg"}
        values: 10000x61
      - series: ganeti_vg_info{job="ganeti", instance="b:1815", cluster="c", node="b", vg="xenvg", use="ganeti"}
        values: 1x61
    alert_rule_test:
      - {eval_time: 59m, alertname: GanetiVolumeGroupLow, exp_alerts: []}
      - eval_time: 60m
        alertname: GanetiVolumeGroupLow
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, vg: xenvg}
            exp_annotations:
              summary: Volume group xenvg on a has 9% free
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetivolumegrouplow

  - name: Losing 1,440 bytes a day, 4,320 last 3 days and 6,000 more than 4
    interval: 4m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x391
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x391
      - series: ganeti_vg_free_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg"}
        values: 5880-4x400
      - series: ganeti_vg_size_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg"}
        values: 10000x391
      - series: ganeti_vg_info{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg", use="ganeti"}
        values: 1x391
      - series: ganeti_vg_free_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", vg="xenvg"}
        values: 7560-4x400
      - series: ganeti_vg_size_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", vg="xenvg"}
        values: 10000x391
      - series: ganeti_vg_info{job="ganeti", instance="b:1815", cluster="c", node="b", vg="xenvg", use="ganeti"}
        values: 1x391
    alert_rule_test:
      - {eval_time: 1439m, alertname: GanetiVolumeGroupFillingUp, exp_alerts: []}
      - eval_time: 1560m
        alertname: GanetiVolumeGroupFillingUp
        exp_alerts:
          - exp_labels: {severity: warning, cluster: c, node: a, vg: xenvg}
            exp_annotations:
              summary: Volume group xenvg on a is full in 3d 0h 0m 0s at the rate of the last day
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetivolumegroupfillingup

  - name: A missing PV has its own alert, and any other status 4 the general one
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x3
      - series: ganeti_vg_missing_pvs{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg"}
        values: 1x3
      - series: ganeti_vg_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg"}
        values: 4x3
      - series: ganeti_vg_missing_pvs{job="ganeti", instance="a:1815", cluster="c", node="a", vg="thin"}
        values: 0x3
      - series: ganeti_vg_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", vg="thin"}
        values: 4x3
      - series: ganeti_vg_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", vg="unreadable"}
        values: 2x3
    alert_rule_test:
      - {eval_time: 1m, alertname: GanetiPhysicalVolumeMissing, exp_alerts: []}
      - {eval_time: 1m, alertname: GanetiVolumeGroupFailed, exp_alerts: []}
      - eval_time: 2m
        alertname: GanetiPhysicalVolumeMissing
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, vg: xenvg}
            exp_annotations:
              summary: Volume group xenvg on a is missing 1 of its physical volumes
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiphysicalvolumemissing
      - eval_time: 2m
        alertname: GanetiVolumeGroupFailed
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, vg: thin}
            exp_annotations:
              summary: Volume group thin on a is absent, or has a blocked thin pool or an invalid snapshot
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetivolumegroupfailed

  - name: Either the data or the metadata counts
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x6
      - series: ganeti_thin_pool_data_used_ratio{job="ganeti", instance="a:1815", cluster="c", node="a", vg="v", lv="data"}
        values: 0.9x6
      - series: ganeti_thin_pool_data_used_ratio{job="ganeti", instance="a:1815", cluster="c", node="a", vg="v", lv="meta"}
        values: 0.1x6
      - series: ganeti_thin_pool_metadata_used_ratio{job="ganeti", instance="a:1815", cluster="c", node="a", vg="v", lv="meta"}
        values: 0.86x6
      - series: ganeti_thin_pool_data_used_ratio{job="ganeti", instance="a:1815", cluster="c", node="a", vg="v", lv="fine"}
        values: 0.85x6
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiThinPoolNearlyFull, exp_alerts: []}
      - eval_time: 5m
        alertname: GanetiThinPoolNearlyFull
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, vg: v, lv: data}
            exp_annotations:
              summary: The data or the metadata of thin pool v/data on a is 90% full
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetithinpoolnearlyfull
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, vg: v, lv: meta}
            exp_annotations:
              summary: The data or the metadata of thin pool v/meta on a is 86% full
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetithinpoolnearlyfull

  - name: Local storage warns for its node, and shared storage once for the cluster
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x16
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x16
      - series: ganeti_storage_free_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", template="file", location="/srv"}
        values: 500x16
      - series: ganeti_storage_size_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", template="file", location="/srv"}
        values: 10000x16
      - series: ganeti_storage_free_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", template="file", location="/srv"}
        values: 1000x16
      - series: ganeti_storage_size_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", template="file", location="/srv"}
        values: 10000x16
      - series: ganeti_storage_free_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", template="sharedfile", location="/srv"}
        values: 800x16
      - series: ganeti_storage_size_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", template="sharedfile", location="/srv"}
        values: 10000x16
      - series: ganeti_storage_free_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", template="sharedfile", location="/srv"}
        values: 800x16
      - series: ganeti_storage_size_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", template="sharedfile", location="/srv"}
        values: 10000x16
    alert_rule_test:
      - {eval_time: 14m, alertname: GanetiStorageLow, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiStorageLow
        exp_alerts:
          - exp_labels: {severity: warning, cluster: c, node: a, template: file, location: /srv}
            exp_annotations:
              summary: The file storage /srv on a has 5% free
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetistoragelow
          - exp_labels: {severity: warning, cluster: c, template: sharedfile, location: /srv}
            exp_annotations:
              summary: The sharedfile storage /srv has 8% free
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetistoragelow

  - name: A directory that shrinks warns, and one that is low but steady does not
    interval: 4m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x391
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x391
      - series: ganeti_storage_free_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", template="file", location="/srv"}
        values: 5880-4x400
      - series: ganeti_storage_size_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", template="file", location="/srv"}
        values: 10000x391
      - series: ganeti_storage_free_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", template="file", location="/srv"}
        values: 10x391
      - series: ganeti_storage_size_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", template="file", location="/srv"}
        values: 10000x391
    alert_rule_test:
      - {eval_time: 1439m, alertname: GanetiStorageFillingUp, exp_alerts: []}
      - eval_time: 1560m
        alertname: GanetiStorageFillingUp
        exp_alerts:
          - exp_labels: {severity: warning, cluster: c, node: a, template: file, location: /srv}
            exp_annotations:
              summary: The file storage /srv on a is full in 3d 0h 0m 0s at the rate of the last day
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetistoragefillingup

  - name: Status 4 pages, and status 2 does not
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x3
      - series: ganeti_storage_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", template="file", location="/srv"}
        values: 4x3
      - series: ganeti_storage_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", template="rbd", location="rbd"}
        values: 2x3
    alert_rule_test:
      - {eval_time: 1m, alertname: GanetiStorageFailed, exp_alerts: []}
      - eval_time: 2m
        alertname: GanetiStorageFailed
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, template: file, location: /srv}
            exp_annotations:
              summary: The file storage /srv on a is full, read-only or not there
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetistoragefailed

  - name: After a day, memory that grows by a byte a minute fills the 100 that are left in 100 minutes
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x1441
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x1441
      - series: ganeti_cluster_node_allocated_memory_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a", placement="primary"}
        values: 8460+1x1441
      - series: ganeti_cluster_node_allocated_memory_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a", placement="secondary"}
        values: 500x1441
      - series: ganeti_hypervisor_memory_total_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", hypervisor="kvm"}
        values: 10000x1441
      - series: ganeti_vg_free_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg"}
        values: 4000x1441
      - series: ganeti_vg_size_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg"}
        values: 10000x1441
      - series: ganeti_vg_info{job="ganeti", instance="a:1815", cluster="c", node="a", vg="xenvg", use="ganeti"}
        values: 1x1441
    promql_expr_test:
      - eval_time: 1439m
        expr: cluster:ganeti_full:seconds
        exp_samples: []
      - eval_time: 1440m
        expr: round(cluster:ganeti_full:seconds)
        exp_samples:
          - {labels: '{cluster="c", resource="memory"}', value: 6000}
      - eval_time: 10m
        expr: cluster:ganeti_used:bytes{resource="disk"} + 0
        exp_samples:
          - {labels: '{cluster="c", resource="disk"}', value: 6000}
