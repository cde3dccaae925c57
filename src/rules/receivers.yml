
# Alertmanager refuses these routes until you define each of their receivers under `receivers:`.
#   operators-page     Wakes whoever is on call.
#   operators-ticket   Can wait for the morning.
#   owner-page         As the two above, for guests with the tag monitoring:owner:NAME. If their owners
#   owner-ticket       have no pagers of their own, print the routes with `--owners never`.
#   notices            What needs nobody, such as a reboot. Only this one may be a bare name, which discards alerts.
