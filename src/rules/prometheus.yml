# The rules of ganeti-exporter, as `ganeti-exporter rules` prints them. Change them with its settings: see docs/alerts.md.
groups:
  # Each rule builds on those above it.
  - name: ganeti
    interval: {{ span(settings.interval) }}
    rules:
{% include "targets.yml" %}

{% include "relations.yml" %}

{% include "incidents.yml" %}

{% include "dashboards.yml" %}

      # The alerts are the open incidents, under the names and labels of their kinds.
{{ alerts() }}
  - name: ganeti-history
    interval: {{ span(slow_interval) }}
    rules:
{% include "history.yml" %}

