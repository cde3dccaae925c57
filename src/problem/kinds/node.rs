//! A node's daemons, memory, certificates and tags.

use super::*;

kinds! {
    DAEMON_DOWN = "daemon_down" {
        about: Daemon, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiDaemonDown",
        labels: &[Daemon],
        verify_code: "ENODERPC",
        explains: &[&RAPI_DEAD],
        meaning: "A daemon that the node's role needs is not running.",
        impact: "Guests go on running. Without `noded` the node takes no commands. Without `luxid` or `wconfd` the \
            cluster takes none, and the watcher mends nothing. Without `rapi` the API is gone, without `confd` one \
            source of the configuration, and without `kvmd` a guest's own shutdown looks like a crash.",
        diagnosis: "Read its log in `/var/log/ganeti`, and `watcher.log`. Look for a full disk. `luxid` and `wconfd` \
            refuse to start without the votes of a majority of nodes. A daemon in state `T` in `ps` has been stopped \
            by a signal.",
        fix: "`/usr/lib*/ganeti/daemon-util start ganeti-NAME`, or `kill -CONT` a stopped one. If the votes are \
            lacking because nodes are dead, and no other node is master, start `ganeti-wconfd` and `ganeti-luxid` \
            with `--no-voting --yes-do-it`.",
        look: Node, "tail /var/log/ganeti/{log}",
        why: "The log may say why it ended.",
        remedies: &[&remedies::START_DAEMON, &remedies::CONTINUE_DAEMON],
    }
    DAEMON_HUNG = "daemon_hung" {
        about: Daemon, code: Failed, severity: Critical, wait: Minutes(3),
        alert: "GanetiDaemonHung",
        labels: &[Daemon],
        verify_code: "ENODERPC",
        explains: &[&RAPI_DEAD],
        meaning: "A daemon runs and does not answer. The watcher does not restart it. For `noded` this shows once \
            somebody has called it, as the watcher does every 5 minutes.",
        impact: "As for `daemon_down`, but every caller waits for its time limit.",
        diagnosis: "`ps -o pid,stat,wchan,args -C ganeti-NAME` shows it and its children. State `D` means a disk that \
            hangs. `noded` takes no call while 20 others are unfinished, which an LVM command that hangs brings about.",
        fix: "Mend what it waits for. Otherwise `/usr/lib*/ganeti/daemon-util stop ganeti-NAME`, then the same \
            with `start`.",
        look: Node, "ps -o pid,stat,wchan,args -C ganeti-{subject}",
        why: "State D means that it waits for a disk.",
    }
    MEMORY_LOW = "memory_low" {
        about: Node, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiNodeMemoryLow",
        labels: &[Hypervisor],
        threshold: Threshold::of_node(5, "% available", 100),
        meaning: "The kernel can give out less than 5 % of the memory without swapping, counting what ZFS's cache \
            would give back. On Xen this is dom0's memory.",
        impact: "The node swaps, or the kernel kills a process. On KVM that is most likely a guest.",
        diagnosis: "`ps -eo rss,args --sort=-rss` shows who has it, and `gnt-instance list -o name,pnode,oper_ram` \
            what the guests were given.",
        fix: "`hbal -L -G GROUP` proposes moves, and `gnt-instance migrate INSTANCE` moves a guest whose disks are \
            not plain or files. On Xen, raise `dom0_mem` on the hypervisor's command line.",
        look: Master, "hbal -L -G {group}",
        why: "It proposes moves within the group, and makes none.",
    }
    N1_BROKEN = "n1_broken" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(60),
        alert: "GanetiNodeN1Broken",
        verify_code: "ENODEN1",
        meaning: "The node has too little free memory to start the DRBD instances of one of its peers. Moving \
            instances about for maintenance does that for a while.",
        impact: "Nothing yet. If that peer dies, some of its instances cannot be failed over.",
        diagnosis: "The message says which peer, and how much. `gnt-cluster verify` makes the same check.",
        fix: "`hbal -L -G GROUP` proposes moves, and `hbal -L -G GROUP -X` makes them. By hand, `gnt-instance \
            migrate INSTANCE` for a guest that runs here, `gnt-instance replace-disks -n OTHER_NODE INSTANCE` for one \
            that has its secondary here, or `gnt-instance modify -B auto_balance=false INSTANCE` for one that need not \
            be failed over.",
        look: Master, "hbal -L -G {group}",
        why: "It proposes moves within the group, and makes none.",
    }
    CERTIFICATE_INVALID = "certificate_invalid" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(15),
        alert: "GanetiCertificateInvalid",
        labels: &[Certificate],
        verify_code: "ECLUSTERCERT",
        meaning: "A certificate has 7 days or less left, has expired, or is not valid yet.",
        impact: "Without a valid `server.pem` and `client.pem` the master cannot command nodes, so nothing can be \
            started, moved or mended. `rapi.pem` affects the API's clients, the SPICE ones consoles, and \
            `exporter.pem`, which stands for the one in the web configuration, Prometheus's scrapes.",
        diagnosis: "`ganeti-exporter status --cluster` shows the nodes. If it is not valid yet, check their clocks.",
        fix: "Set the clock, or renew it as for `certificate_expiring`.",
        look: Node, "openssl x509 -noout -dates -in {file}",
        why: "It shows when the certificate is valid.",
    }
    CERTIFICATE_EXPIRING = "certificate_expiring" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiCertificateExpiring",
        labels: &[Certificate],
        threshold: Threshold::of_node(30, "days left", 3650),
        verify_code: "ECLUSTERCERT",
        meaning: "A certificate in `/var/lib/ganeti`, or the exporter's own, has less than 30 days left.",
        impact: "None yet. It pages 7 days before the end.",
        diagnosis: "`openssl x509 -noout -dates -in /var/lib/ganeti/NAME.pem` shows the dates.",
        fix: "`gnt-cluster renew-crypto --new-cluster-certificate` renews `server.pem` and every `client.pem`. In \
            place of that option, use `--new-node-certificates` for `client.pem` alone, `--new-rapi-certificate` or \
            `--rapi-certificate FILE`, or `--new-spice-certificate`. It stops and starts Ganeti's daemons on every \
            node, while guests go on running. A node that is offline meanwhile must be added again. The exporter \
            takes a new certificate of its own from the same file within seconds.",
        look: Node, "openssl x509 -noout -dates -in {file}",
        why: "It shows when the certificate is valid.",
    }
    HISTORY_FAILING = "history_failing" {
        about: Node, code: Ok, severity: Warning, wait: Minutes(30),
        alert: "GanetiHistoryFailing",
        meaning: "The exporter cannot write its history. Its directory is full, read-only or hung, or is a newer version's.",
        impact: "Monitoring goes on. Events are held in memory for a while, and are lost if the exporter stops.",
        diagnosis: "The message has the file and the error. `df /var/lib/ganeti-exporter` and `dmesg` say more.",
        fix: "Make room, or mend the file system. The exporter then goes on by itself.",
        look: Node, "df -h /var/lib/ganeti-exporter",
        why: "It shows whether there is room.",
    }
    TAG_IGNORED = "tag_ignored" {
        about: Cluster, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        meaning: "A `monitoring:` tag is mistyped, or names no kind of problem.",
        impact: "It quiets nothing and routes nothing, so somebody may be paged who thinks that they will not be.",
        diagnosis: "An instance, a node, a group and the cluster take `monitoring:nopage` and `monitoring:mute:KIND`, \
            each with an optional end such as `:2027-01-31` or `:2027-01-31T18:00Z`. An instance also takes one \
            `monitoring:owner:NAME`. `ganeti-exporter explain` lists the kinds.",
        fix: "Use `remove-tags` and `add-tags` of `gnt-instance`, `gnt-node`, `gnt-group` or `gnt-cluster`.",
        look: Master, "gnt-cluster search-tags '(?i)^moni'",
        why: "It shows what has each tag.",
    }
    MAINTENANCE_OVERDUE = "maintenance_overdue" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(5),
        alert: "GanetiMaintenanceOverdue",
        meaning: "A tag for maintenance has passed its end, and is still there.",
        impact: "It quiets nothing any more, so work that is still going on can page.",
        diagnosis: "Ask whoever set it whether the work is done.",
        fix: "Remove the tag, and add one with a later end if the work goes on.",
        look: Master, "gnt-cluster search-tags '^monitoring:'",
        why: "It shows what has each tag.",
    }
}
