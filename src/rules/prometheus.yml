# The rules of ganeti-exporter, as `ganeti-exporter rules` prints them. Change them with its settings: see docs/alerts.md.
# They join on the nodes' own labels, which begin with `ganeti_`, so a site's labels may mean anything.
groups:
{{ group("nodes") }}
{% include "nodes.yml" %}

{{ group("problems") }}
{% include "problems.yml" %}
{% for rules in reported %}
{%- let number = loop.index %}
{{ group(format!("reported-{}", number).as_str()) }}
{{ rules }}
{% endfor %}
{{ group("comparisons") }}
{% include "comparisons.yml" %}

  # No page reads the rest.
{{ group("dashboards") }}
{% include "dashboards.yml" %}

{{ group("trends") }}
{% include "trends.yml" %}

{{ group("planning") }}
{% include "planning.yml" %}

{{ group("uptime") }}
{% include "uptime.yml" %}

