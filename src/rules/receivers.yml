
# Alertmanager refuses these routes until you define each of their receivers under `receivers:`.
#   operators-page     Wakes whoever is on call.
#   operators-ticket   Can wait for the morning.
#   owner-page         As the two above, for guests with the tag monitoring:owner:NAME. If their owners
#   owner-ticket       have no pagers of their own, give these the same settings as the operators'.
#   notices            What is over already, such as a reboot. Only this one may be a bare name, which discards alerts.
