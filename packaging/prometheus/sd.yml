# Name two or three nodes of each cluster, and Prometheus finds the rest. A node that dies stays a
# target, so it is missed; one that Ganeti has marked offline does not.
scrape_configs:
  - job_name: ganeti
    scrape_interval: 15s
    # Only what the rules and dashboards read. Without it a node has four times the series.
    params: {profile: [lean]}
    http_sd_configs:
      - url: http://node1.example.com:1815/sd
      - url: http://node2.example.com:1815/sd
