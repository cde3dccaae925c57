# Add your pager, tickets and chat as the receivers that are listed at the end. If you have a configuration already,
# `ganeti-exporter-rules routes` prints what to paste into it. See docs/alerts.md.
templates: [ganeti.tmpl]

route:
  # For alerts that are not ganeti-exporter's.
  receiver: others
