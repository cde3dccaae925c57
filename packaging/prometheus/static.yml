# Every node by hand, with the labels that /sd would give it: the names in `gnt-cluster info` and `gnt-node list`.
scrape_configs:
  - job_name: ganeti
    scrape_interval: 15s
    # Only what the rules and dashboards read. Without it a node has four times the series.
    params: {profile: [lean]}
    static_configs:
      - targets: [node1.example.com:1815]
        labels: {cluster: cluster.example.com, node: node1.example.com}
      - targets: [node2.example.com:1815]
        labels: {cluster: cluster.example.com, node: node2.example.com}
