groups:
  - name: ganeti-storage
    rules:
      # An export holds a snapshot for a while.
      - alert: GanetiVolumeGroupLow
        expr: |
          (
            ganeti_vg_free_bytes / ganeti_vg_size_bytes < 0.1
            and on (job, instance, vg) ganeti_vg_info{use="ganeti"}
          ) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: >-
            Volume group {{ $labels.vg }} on {{ $labels.node }} has {{ $value | humanizePercentage }} free
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetivolumegrouplow

      - alert: GanetiVolumeGroupFillingUp
        expr: vg:ganeti_vg_full:seconds < 4 * 86400
        for: 2h
        labels:
          severity: warning
        annotations:
          summary: >-
            Volume group {{ $labels.vg }} on {{ $labels.node }} is full in {{ $value | humanizeDuration }} at the rate
            of the last day
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetivolumegroupfillingup

      - alert: GanetiPhysicalVolumeMissing
        expr: |
          (ganeti_vg_missing_pvs > 0)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            Volume group {{ $labels.vg }} on {{ $labels.node }} is missing {{ $value }} of its physical volumes
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiphysicalvolumemissing

      - alert: GanetiVolumeGroupFailed
        expr: |
          (ganeti_vg_status_code == 4 unless ganeti_vg_missing_pvs > 0)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            Volume group {{ $labels.vg }} on {{ $labels.node }} is absent, or has a blocked thin pool or an invalid
            snapshot
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetivolumegroupfailed

      - alert: GanetiThinPoolNearlyFull
        expr: |
          (ganeti_thin_pool_data_used_ratio > 0.85 or ganeti_thin_pool_metadata_used_ratio > 0.85)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            The data or the metadata of thin pool {{ $labels.vg }}/{{ $labels.lv }} on {{ $labels.node }} is
            {{ $value | humanizePercentage }} full
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetithinpoolnearlyfull

      - alert: GanetiStorageLow
        expr: location:ganeti_storage_free:bytes / location:ganeti_storage_size:bytes < 0.1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            The {{ $labels.template }} storage {{ $labels.location }}{{ with $labels.node }} on {{ . }}{{ end }} has
            {{ $value | humanizePercentage }} free
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetistoragelow

      - alert: GanetiStorageFillingUp
        expr: location:ganeti_storage_full:seconds < 4 * 86400
        for: 2h
        labels:
          severity: warning
        annotations:
          summary: >-
            The {{ $labels.template }} storage {{ $labels.location }}{{ with $labels.node }} on {{ . }}{{ end }} is
            full in {{ $value | humanizeDuration }} at the rate of the last day
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetistoragefillingup

      - alert: GanetiStorageFailed
        expr: |
          (ganeti_storage_status_code == 4)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            The {{ $labels.template }} storage {{ $labels.location }}{{ with $labels.node }} on {{ . }}{{ end }} is
            full, read-only or not there
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetistoragefailed
