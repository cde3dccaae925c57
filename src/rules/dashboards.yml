      # For the dashboards: every problem with its severity and message, and the time at which it began.
      - record: ganeti:problem:told
        expr: |
          group by (ganeti_cluster, ganeti_node, instance_name, ganeti_kind, ganeti_subject, ganeti_severity, ganeti_message) (
            ganeti:problem:reported * {{ PROBLEM }} group_left (ganeti_message) {{ DETAIL }}
            or {{ PROBLEM }} ganeti:problem:reported
            or label_replace(label_replace(label_replace(label_replace(label_replace(label_replace(label_replace(label_join(
              ganeti:problem:info{ganeti_severity=""}, "ganeti_parts", "\t", "ganeti_message", "ganeti_subject", "ganeti_peer", "ganeti_cluster"),
              "ganeti_message", "$1$3$2", "ganeti_parts", "(.*)[{]subject[}](.*)\t(.*)\t.*\t.*"),
              "ganeti_message", "$1$3$2", "ganeti_parts", "(.*)[{]peer[}](.*)\t.*\t(.*)\t.*"),
              "ganeti_message", "$1$3$2", "ganeti_parts", "(.*)[{]cluster[}](.*)\t.*\t.*\t(.*)"),
              "ganeti_severity", "warning", "", ""),
              "ganeti_severity", "critical", "ganeti_kind", "{{ critical() }}"),
              "ganeti_severity", "warning", "ganeti_quiet", "nopage"),
              "ganeti_severity", "info", "ganeti_kind", "{{ notices() }}")
          )

      - record: ganeti:problem:since_timestamp_seconds
        expr: |
          label_replace(ganeti:problem:told, "ganeti_topic", "storage", "ganeti_kind", "{{ of_storage() }}")
          * on (ganeti_cluster, ganeti_node, ganeti_kind, ganeti_subject) group_left ()
          min by (ganeti_cluster, ganeti_node, ganeti_kind, ganeti_subject) (
            last_over_time(ganeti:problem:since_timestamp_seconds[{{ span(recent) }}]) or ganeti:problem:told * time()
          )
