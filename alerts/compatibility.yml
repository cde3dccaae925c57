# Optional: the metric names of two other exporters, so that dashboards made for them keep working. It needs
# rules/ganeti.yml, and a scrape without profile=lean.
# Delete the group of an exporter that still runs, or its figures count twice.
groups:
  # Sizes are MiB. Its series for each job, and hbal's target score, have no counterpart.
  - name: prometheus-ganeti-exporter
    rules:
      - record: ganeti_node_ctotal
        expr: |
          max by (cluster, node) (
            ganeti_hypervisor_cpus * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )

      - record: ganeti_node_mtotal
        expr: |
          max by (cluster, node) (
            ganeti_hypervisor_memory_total_bytes * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          ) / 2^20

      - record: ganeti_node_mfree
        expr: |
          max by (cluster, node) (
            ganeti_hypervisor_memory_free_bytes * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          ) / 2^20

      - record: ganeti_node_dtotal
        expr: |
          max by (cluster, node) (
            (ganeti_vg_size_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"})
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          ) / 2^20

      - record: ganeti_node_dfree
        expr: |
          max by (cluster, node) (
            (ganeti_vg_free_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"})
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          ) / 2^20

      - record: ganeti_node_pinst_cnt
        expr: |
          max by (cluster, node) (label_replace(
            ganeti_cluster_node_instances{placement="primary"} * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
            "node", "$1", "node_name", "(.+)"
          ))

      - record: ganeti_node_sinst_cnt
        expr: |
          max by (cluster, node) (label_replace(
            ganeti_cluster_node_instances{placement="secondary"} * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
            "node", "$1", "node_name", "(.+)"
          ))

      # Prometheus stored that exporter's `instance` label as `exported_instance`, unless honor_labels was set.
      - record: ganeti_instance_oper_vcpus
        expr: |
          label_replace(label_replace(
            max by (cluster, instance_name) (
              (ganeti_instance_vcpus * ganeti_instance_up) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
            ),
          "instance", "$1", "instance_name", "(.+)"), "exported_instance", "$1", "instance_name", "(.+)")

      - record: ganeti_instance_oper_ram
        expr: |
          label_replace(label_replace(
            max by (cluster, instance_name) (
              (ganeti_instance_memory_bytes * ganeti_instance_up) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
            ) / 2^20,
          "instance", "$1", "instance_name", "(.+)"), "exported_instance", "$1", "instance_name", "(.+)")

      - record: ganeti_node_p_oper_vcpus
        expr: |
          sum by (cluster, node) (label_replace(
            (ganeti_cluster_instance_info{node_name!=""} * on (job, instance) group_left (cluster) cluster:ganeti_master:info)
            * on (cluster, instance_name) group_left () max by (cluster, instance_name) (ganeti_instance_oper_vcpus),
            "node", "$1", "node_name", "(.+)"
          ))

      - record: ganeti_node_s_oper_vcpus
        expr: |
          sum by (cluster, node) (label_replace(
            (ganeti_cluster_instance_info{secondary_node_name!=""} * on (job, instance) group_left (cluster) cluster:ganeti_master:info)
            * on (cluster, instance_name) group_left () max by (cluster, instance_name) (ganeti_instance_oper_vcpus),
            "node", "$1", "secondary_node_name", "(.+)"
          ))

      - record: ganeti_cluster_instance_count
        expr: |
          sum by (cluster) (
            ganeti_cluster_instances * on (job, instance) group_left (cluster) cluster:ganeti_master:info
          )

      - record: ganeti_cluster_node_count
        expr: |
          sum by (cluster) (
            ganeti_cluster_nodes * on (job, instance) group_left (cluster) cluster:ganeti_master:info
          )

      - record: ganeti_cluster_offline_nodes
        expr: |
          sum by (cluster) (
            ganeti_cluster_nodes{role="offline"} * on (job, instance) group_left (cluster) cluster:ganeti_master:info
          )

      - record: ganeti_hspace_allocatable_instances
        expr: |
          sum by (cluster) (
            ganeti_capacity_allocatable_instances * on (job, instance) group_left (cluster) cluster:ganeti_master:info
          )

      - record: ganeti_cluster_jobs
        expr: |
          max by (cluster, job_status) (label_replace(
            ganeti_jobs * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
            "job_status", "$1", "status", "(.+)"
          ))

      - record: ganeti_hbal_initial_score
        expr: |
          max by (cluster, node_group) (label_replace(
            ganeti_capacity_balance_score * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
            "node_group", "$1", "group", "(.+)"
          ))

  - name: node-exporter-drbd
    rules:
      - record: node_drbd_network_sent_bytes_total
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_network_sent_bytes_total, "device", "drbd$1", "minor", "(.+)")
          )

      # In KiB, because node_exporter's is, whatever its name says.
      - record: node_drbd_network_received_bytes_total
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_network_received_bytes_total, "device", "drbd$1", "minor", "(.+)")
          ) / 1024

      - record: node_drbd_disk_written_bytes_total
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_disk_written_bytes_total, "device", "drbd$1", "minor", "(.+)")
          )

      - record: node_drbd_disk_read_bytes_total
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_disk_read_bytes_total, "device", "drbd$1", "minor", "(.+)")
          )

      - record: node_drbd_activitylog_writes_total
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_activity_log_writes_total, "device", "drbd$1", "minor", "(.+)")
          )

      - record: node_drbd_bitmap_writes_total
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_bitmap_writes_total, "device", "drbd$1", "minor", "(.+)")
          )

      - record: node_drbd_local_pending
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_local_pending_requests, "device", "drbd$1", "minor", "(.+)")
          )

      - record: node_drbd_remote_pending
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_remote_pending_requests, "device", "drbd$1", "minor", "(.+)")
          )

      - record: node_drbd_remote_unacknowledged
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_unacknowledged_requests, "device", "drbd$1", "minor", "(.+)")
          )

      - record: node_drbd_application_pending
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_application_pending_requests, "device", "drbd$1", "minor", "(.+)")
          )

      - record: node_drbd_epochs
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_epochs, "device", "drbd$1", "minor", "(.+)")
          )

      - record: node_drbd_out_of_sync_bytes
        expr: |
          max by (job, instance, device) (
            label_replace(ganeti_drbd_out_of_sync_bytes, "device", "drbd$1", "minor", "(.+)")
          )

      # 0 during a resync, unlike ganeti_drbd_connected.
      - record: node_drbd_connected
        expr: |
          max by (job, instance, device) (label_replace(
            ganeti_drbd_device_info{connection_state="Connected"} or ganeti_drbd_device_info{connection_state!=""} * 0,
            "device", "drbd$1", "minor", "(.+)"
          ))

      - record: node_drbd_node_role_is_primary
        expr: |
          max by (job, instance, device) (label_replace(
            ganeti_drbd_device_info{local_role="Primary"} or ganeti_drbd_device_info{local_role!=""} * 0,
            "device", "drbd$1", "minor", "(.+)"
          ))
        labels:
          node: local

      - record: node_drbd_disk_state_is_up_to_date
        expr: |
          max by (job, instance, device) (label_replace(
            ganeti_drbd_device_info{local_state="UpToDate"} or ganeti_drbd_device_info{local_state!=""} * 0,
            "device", "drbd$1", "minor", "(.+)"
          ))
        labels:
          node: local

      - record: node_drbd_node_role_is_primary
        expr: |
          max by (job, instance, device) (label_replace(
            ganeti_drbd_device_info{remote_role="Primary"} or ganeti_drbd_device_info{remote_role!=""} * 0,
            "device", "drbd$1", "minor", "(.+)"
          ))
        labels:
          node: remote

      - record: node_drbd_disk_state_is_up_to_date
        expr: |
          max by (job, instance, device) (label_replace(
            ganeti_drbd_device_info{remote_state="UpToDate"} or ganeti_drbd_device_info{remote_state!=""} * 0,
            "device", "drbd$1", "minor", "(.+)"
          ))
        labels:
          node: remote
