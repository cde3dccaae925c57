//! The master's jobs, services and watcher, and the last verify.

use super::*;

const OTHERS_WAIT: &str = "Jobs that need the same locks wait too, and the watcher's may be among them.";
const GOES_UNSEEN: &str =
    "What only a verify finds goes unseen, such as a failed SSH login or the results of the site's hooks.";
const RUN_IT_DAILY: &str = "Run `gnt-cluster verify --error-codes`, and have cron run it daily on the master. \
    A site that does without mutes `verify_missing` and `verify_overdue` with cluster tags.";

kinds! {
    JOB_OVERRUN = "job_overrun" {
        about: Job, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        meaning: "An operation runs far past what is reasonable, and has stopped excusing what it causes. A start, \
            shutdown, reboot or failover gets the guest's time to stop and half an hour, a rename or removal that and \
            an hour, a migration 4 hours, and anything else 12.",
        impact: OTHERS_WAIT,
        diagnosis: "`gnt-job info ID` shows its last message, and `gnt-debug locks` who waits for it.",
        fix: "Mend what it waits for. `gnt-job cancel --kill --yes-do-it ID` ends it, and **leaves its work half \
            done**: go on as for `job_died`.",
        look: Master, "gnt-job info {subject}",
        why: "Its log shows how far the job has come.",
    }
    JOB_DIED = "job_died" {
        about: Job, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        meaning: "A job is marked as running, and its process is gone. It excuses nothing.",
        impact: "Its work may be half done. While `luxid` runs, it soon marks the job as failed.",
        diagnosis: "See `/var/log/ganeti/jobs.log`, and `dmesg` for the out-of-memory killer.",
        fix: "After a migration or a failover the guest may be on the other node, or on both: follow \
            `instance_misplaced` before anything starts it. Start `luxid` if it is down, as for `daemon_down`, and run \
            `gnt-cluster verify` to see what else is left.",
        look: Master, "gnt-job info {subject}",
        why: "Its log shows how far the job has come.",
    }
    JOBS_STUCK = "jobs_stuck" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(5),
        alert: "GanetiJobsStuck",
        labels: &[JobStatus],
        threshold: Threshold::of_node(2, "hours", 8760),
        meaning: "A job has not started or got its locks 2 hours after it was submitted. The alert also fires for \
            one that has run for 12, which is `job_overrun`.",
        impact: OTHERS_WAIT,
        diagnosis: "`gnt-job list --running`, and `gnt-debug locks` for who waits for whom. `gnt-filter list` shows \
            rules that hold jobs back.",
        fix: "Mend what holds it up. `gnt-job cancel ID` ends one that has not started.",
        look: Master, "gnt-job list --pending",
        why: "It lists the jobs that wait.",
    }
    QUEUE_DRAINED = "queue_drained" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(60),
        alert: "GanetiQueueDrained",
        meaning: "The job queue is drained.",
        impact: "New jobs are refused, the watcher's too.",
        diagnosis: "`gnt-cluster queue info`. Is an upgrade or other work still under way?",
        fix: "`gnt-cluster queue undrain`.",
        look: Master, "gnt-cluster queue info",
        why: "It shows whether the queue is still drained.",
        remedies: &[&remedies::UNDRAIN],
    }
    MASTER_IP_DEAD = "master_ip_dead" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(5),
        alert: "GanetiMasterIpDead",
        labels: &[Service],
        verify_code: "ENODENET",
        explains: &[&MASTER_SSH_DEAD, &RAPI_DEAD],
        meaning: "The master has no answer to a ping of the master IP, or another machine has that address.",
        impact: "Whatever reaches the cluster by its name fails: logins, and the remote API.",
        diagnosis: "`gnt-cluster info` gives the interface, and `ip address` shows whether it has the address. If it \
            has, look for a firewall that drops ICMP.",
        fix: "`gnt-cluster activate-master-ip`. It refuses an address that answers, so first follow \
            `master_ip_misplaced` on a node that has it.",
        look: Master, "ip -brief address",
        why: "It shows whether an interface has the master IP.",
        remedies: &[&remedies::ACTIVATE_MASTER_IP],
    }
    MASTER_IP_MISPLACED = "master_ip_misplaced" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        meaning: "A node that is not the master has the master IP. A failover could not take it from the old master.",
        impact: "Logins and API calls by the cluster's name may reach a node that takes no command.",
        diagnosis: "`ip -brief address` shows the interface and the prefix.",
        fix: "Log in by the node's own name, and run `ip address del ADDRESS/PREFIX dev DEVICE`. Then run \
            `gnt-cluster activate-master-ip` on the master.",
        look: Node, "ip -brief address",
        why: "It shows which interface has the master IP.",
    }
    MASTER_SSH_DEAD = "master_ssh_dead" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(5),
        alert: "GanetiMasterSshDead",
        labels: &[Service],
        verify_code: "ENODESSH",
        meaning: "The master IP sends no SSH banner.",
        impact: "Nobody can log in there to run Ganeti's commands.",
        diagnosis: "From the console, or the node's own address: `systemctl status ssh` and `ss -ltn`. sshd must \
            listen on the master IP, at the node's `ssh_port`.",
        fix: "Start sshd, or correct its `ListenAddress`. If its port has moved, \
            `gnt-node modify --node-parameters ssh_port=PORT NODE`.",
        look: Master, "systemctl status ssh sshd",
        why: "It shows whether the SSH server runs, under either name.",
    }
    RAPI_DEAD = "rapi_dead" {
        about: Cluster, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiRapiDead",
        meaning: "The remote API does not answer. The watcher restarts a `ganeti-rapi` that runs and is silent.",
        impact: "Tools that use the remote API fail. The command line works.",
        diagnosis: "Read `/var/log/ganeti/rapi-daemon.log`. The message has the address that was asked, and the error.",
        fix: "`/usr/lib*/ganeti/daemon-util stop ganeti-rapi`, then the same with `start`. Its address is set by \
            `RAPI_ARGS` in `/etc/default/ganeti`.",
        look: Master, "tail /var/log/ganeti/rapi-daemon.log",
        why: "The log may say why.",
    }
    WATCHER_PAUSED = "watcher_paused" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(4 * 60),
        alert: "GanetiWatcherPaused",
        meaning: "The watcher is paused.",
        impact: "Nothing restarts guests and daemons or reconnects DRBD, so these faults page after 3 minutes.",
        diagnosis: "`gnt-cluster watcher info` says until when. Ask whether the work is over.",
        fix: "`gnt-cluster watcher continue`. If a migration has broken off, follow `instance_misplaced` first, \
            since the watcher starts each guest that is not on its primary.",
        look: Master, "gnt-cluster watcher info",
        why: "It shows until when. Leave it paused while a guest may run on the wrong node.",
        remedies: &[&remedies::CONTINUE_WATCHER],
    }
    WATCHER_NOT_RUNNING = "watcher_not_running" {
        about: Cluster, code: Unknown, severity: Warning, wait: Minutes(15),
        alert: "GanetiWatcherNotRunning",
        labels: &[Collector, Group],
        meaning: "The watcher is not paused, and has finished no run for a group in 15 minutes.",
        impact: "Nothing restarts guests or reconnects DRBD, so what would have been mended pages.",
        diagnosis: "Read `/var/log/ganeti/watcher.log`. Check that cron runs and has `/etc/cron.d/ganeti`. A run that \
            waits for a job keeps the next ones out: see `gnt-job list --pending`.",
        fix: "Run `ganeti-watcher --debug --wait-children`, and mend what it reports. If a migration has broken \
            off, follow `instance_misplaced` first, since the watcher starts each guest that is not on its primary.",
        look: Master, "tail -n 50 /var/log/ganeti/watcher.log",
        why: "The log says how its last runs ended.",
        remedies: &[&remedies::RUN_WATCHER],
    }
    WATCHER_GAVE_UP = "watcher_gave_up" {
        about: Instance, code: Failed, severity: Warning, wait: Minutes(15),
        alert: "GanetiWatcherGaveUp",
        meaning: "The watcher has stopped restarting an instance. Its primary pages for it, as `instance_down`.",
        impact: "It stays down for 8 hours, when the watcher tries again.",
        diagnosis: "`/var/log/ganeti/watcher.log` says why the restarts failed.",
        fix: "As for `instance_down`. The watcher forgets once it sees the guest running.",
        look: Master, "tail -n 50 /var/log/ganeti/watcher.log",
        why: "The log says why the restarts failed.",
    }
    VERIFY_ERRORS = "verify_errors" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(5),
        alert: "GanetiVerifyErrors",
        meaning: "The last `gnt-cluster verify` reported errors. They may have been mended since.",
        impact: "It depends on the errors. Those that are urgent are problems of their own.",
        diagnosis: "The message quotes the first of them, and `gnt-job info ID` has all.",
        fix: "Mend them, and run `gnt-cluster verify --error-codes`. Only a new verify ends this.",
        look: Master, "gnt-cluster verify --error-codes",
        why: "Only a new verify ends this.",
    }
    VERIFY_MISSING = "verify_missing" {
        about: Cluster, code: Unknown, severity: Warning, wait: Minutes(15),
        alert: "GanetiVerifyOverdue",
        labels: &[Collector],
        meaning: "The job queue has no verify of the configuration, or none of a group.",
        impact: GOES_UNSEEN,
        diagnosis: "The message says which part is missing. Ganeti deletes archived jobs after 21 days.",
        fix: RUN_IT_DAILY,
        look: Master, "gnt-cluster verify --error-codes",
        why: "Only a new verify ends this.",
    }
    VERIFY_BROKEN = "verify_broken" {
        about: Cluster, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        meaning: "A job of the last `gnt-cluster verify` broke off, so it says nothing of the cluster.",
        impact: GOES_UNSEEN,
        diagnosis: "`gnt-job info ID` has the error.",
        fix: "Mend that, and run `gnt-cluster verify --error-codes`.",
        look: Master, "gnt-cluster verify --error-codes",
        why: "Only a new verify ends this.",
    }
    VERIFY_OVERDUE = "verify_overdue" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiVerifyOverdue",
        labels: &[Collector],
        threshold: Threshold::of_node(8, "days", 3650),
        meaning: "The last verify of the configuration or of a group is more than 8 days old.",
        impact: GOES_UNSEEN,
        diagnosis: "`ganeti-exporter collect cluster --verbose` gives its age and its jobs.",
        fix: RUN_IT_DAILY,
        look: Master, "gnt-cluster verify --error-codes",
        why: "Only a new verify ends this.",
    }
}
