//! `gnt-backup export`.

use super::*;

kinds! {
    BACKUP_FAILED = "backup_failed" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(60),
        alert: "GanetiBackupFailed",
        meaning: "The instance's last `gnt-backup export` ended with an error.",
        impact: "Its backup is older than planned. Ganeti keeps the last good export.",
        diagnosis: "The message names the job, and `gnt-job info JOB` has the cause. Usual ones are no room for the \
            snapshot in the volume group, and none in the target's directory of exports.",
        fix: "Mend the cause, and run `gnt-backup export -n NODE INSTANCE`, which shuts the guest down for the snapshot \
            unless it has `--noshutdown`. The next good export ends this.",
        look: Master, "gnt-backup list",
        why: "It shows which exports lie on which node.",
    }
    BACKUP_OVERDUE = "backup_overdue" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(6 * 60),
        alert: "GanetiBackupOverdue",
        meaning: "The instance, its group or the cluster has the tag `monitoring:backup:DURATION`, and no export has \
            succeeded for that long.",
        impact: "A restore would lose more than planned, or is not possible.",
        diagnosis: "Look whether whatever starts the exports has run, and knows this instance. The master alone does not \
            see an export on another node once its job has been cleaned away; the alert and `status --cluster` do.",
        fix: "Export it as for `backup_failed`. If it needs no backup, run `gnt-instance add-tags INSTANCE \
            monitoring:backup:never`.",
        look: Master, "gnt-backup list",
        why: "It shows which exports lie on which node.",
    }
}
