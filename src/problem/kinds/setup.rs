//! What `gnt-cluster verify` finds in a node's files, keys and programs.

use super::*;

const CANNOT_WRITE: &str = "Ganeti cannot keep its configuration, its jobs or its guests' files there, so commands fail. \
    Guests go on running.";

kinds! {
    FILE_MISSING = "file_missing" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ECLUSTERFILECHECK",
        meaning: "The node lacks a file that Ganeti copies to every node, or has a `config.data` although it is no \
            master candidate.",
        impact: "What needs the file fails on this node, at the latest once it is the master.",
        diagnosis: "The message names the file.",
        fix: "`gnt-cluster redist-conf` copies the master's file to the other nodes. If the master itself lacks \
            it, copy it there by hand from a node that has the right one, with its owner and mode. Remove a \
            `config.data` that should not be there by hand.",
        look: Node, "ls -ld {subject}",
        why: "It shows whether the file is there.",
        remedies: &[&remedies::REDISTRIBUTE],
    }
    CONFIG_BEHIND = "config_behind" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ECLUSTERFILECHECK",
        meaning: "A master candidate's `config.data` is older than that of another, or cannot be read.",
        impact: "As the master it would go back to an old configuration, or not start. Meanwhile it is judged by what \
            the other candidates say.",
        diagnosis: "`/var/log/ganeti/wconf-daemon.log` on the master says why a copy fails. Often the node's `noded` \
            cannot be reached, or its disk is full.",
        fix: "Mend that, and run `gnt-cluster redist-conf`. Until then, do not make it the master.",
        look: Master, "tail /var/log/ganeti/wconf-daemon.log",
        why: "It says why the copy fails.",
        remedies: &[&remedies::REDISTRIBUTE],
    }
    CONFIG_PARTIAL = "config_partial" {
        about: Node, code: Ok, severity: Info, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        meaning: "A node that is no master candidate has too many instances for confd to list them.",
        impact: "It judges every KVM guest that has run on it since its boot, and all its DRBD devices. Unknown are its \
            N+1 reserve, volumes and devices of no instance, the tags of the instances whose secondary it is, and \
            whether any other instance should run.",
        diagnosis: "`gnt-node list -o name,role,pinst_cnt,sinst_cnt` shows its instances. A reply holds about 85.",
        fix: "Raise the number of candidates with `gnt-cluster modify --candidate-pool-size=COUNT`.",
        look: Master, "gnt-node list -o name,role,pinst_cnt,sinst_cnt",
        why: "It shows each node's role and instances.",
    }
    FILE_UNREADABLE = "file_unreadable" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEFILECHECK",
        meaning: "A file that Ganeti copies to every node is there and cannot be read.",
        impact: "Ganeti cannot use it, and nothing can compare it.",
        diagnosis: "The message has the error. `dmesg` shows one of the disk.",
        fix: "Move it aside. `gnt-cluster redist-conf` then brings the master's, and `gnt-cluster copyfile -n NODE \
            FILE` does so for `file-storage-paths`. On the master itself, copy it there by hand from a node that has \
            the right one, with its owner and mode.",
        look: Node, "ls -ld {subject}",
        why: "It shows what is in the file's place.",
    }
    STORAGE_PATH_UNSAFE = "storage_path_unsafe" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEFILESTORAGEPATHS",
        meaning: "`/etc/ganeti/file-storage-paths` allows a relative path, or one among the system's own directories.",
        impact: "Ganeti refuses disks there.",
        diagnosis: "The message names the path.",
        fix: "Take it out, and run `gnt-cluster copyfile /etc/ganeti/file-storage-paths`.",
        look: Node, "cat /etc/ganeti/file-storage-paths",
        why: "It lists the directories that Ganeti may use.",
    }
    STORAGE_PATH_REFUSED = "storage_path_refused" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEFILESTORAGEPATHUNUSABLE ENODESHAREDFILESTORAGEPATHUNUSABLE",
        meaning: "The cluster's directory for disks is no directory on this node, or `/etc/ganeti/file-storage-paths` \
            does not allow it.",
        impact: "Ganeti neither makes nor activates a disk there, so such instances cannot be started on this node.",
        diagnosis: "The message says which, and `gnt-cluster info` has the directory.",
        fix: "If it is not allowed, add it to that file on the master, and run `gnt-cluster copyfile \
            /etc/ganeti/file-storage-paths`. If it is missing, mount the file system that should hold it, or make it \
            with `mkdir -p DIRECTORY`.",
        look: Node, "ls -ld {subject}",
        why: "It must be a directory, and /etc/ganeti/file-storage-paths must allow it.",
    }
    HYPERVISOR_FILE_MISSING = "hypervisor_file_missing" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEHV",
        meaning: "The node lacks QEMU, `socat`, or a kernel, image or directory that a hypervisor's parameter names.",
        impact: "The instances that have this parameter cannot be started on this node, or moved to it.",
        diagnosis: "The message says whose parameter it is.",
        fix: "Install the file, as `gnt-cluster copyfile FILE` does, or change the parameter with `gnt-cluster \
            modify -H HYPERVISOR:PARAMETER=VALUE` or `gnt-instance modify -H PARAMETER=VALUE INSTANCE`.",
        look: Node, "ls -ld {subject}",
        why: "It shows what is in the file's place.",
    }
    CLIENT_CERTIFICATE_WRONG = "client_certificate_wrong" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ECLUSTERCLIENTCERT",
        meaning: "The node's `client.pem` is not the one on record for it, is another node's, or is self-signed.",
        impact: "As the master, it would be refused by every node.",
        diagnosis: "`/var/lib/ganeti/ssconf_master_candidates_certs` has the record.",
        fix: "`gnt-cluster renew-crypto --new-node-certificates`.",
        look: Node, "openssl x509 -noout -fingerprint -sha1 -in /var/lib/ganeti/client.pem",
        why: "It gives the fingerprint that should be on record.",
    }
    CERTIFICATE_LOCKED_AWAY = "certificate_locked_away" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ECLUSTERCERT",
        meaning: "The user of `ganeti-luxid` may not read `server.pem`.",
        impact: "As the master, the node could run no job.",
        diagnosis: "`ls -l /var/lib/ganeti/server.pem`.",
        fix: "`/usr/lib*/ganeti/ensure-dirs` sets the owners and modes of Ganeti's files.",
        look: Node, "ls -l /var/lib/ganeti/server.pem",
        why: "It shows the file's owner and mode.",
        remedies: &[&remedies::ENSURE_DIRS],
    }
    SSH_SETUP_WRONG = "ssh_setup_wrong" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODESSH",
        meaning: "Nothing listens on the node's SSH port, or its host key or root's keys are not as Ganeti has them on \
            record.",
        impact: "Consoles, copying files, upgrades and adding nodes fail. A node that is no candidate may still log in.",
        diagnosis: "Compare `/var/lib/ganeti/ganeti_pub_keys` with `/root/.ssh/authorized_keys`. Often a configuration \
            manager has rewritten the second.",
        fix: "Start sshd, or put the missing line of `ganeti_pub_keys` back into `authorized_keys`, without the \
            UUID at its start. For a wrong host key, copy `/etc/ssh/ssh_host_rsa_key` and its `.pub` from another \
            node, and restart sshd. `gnt-node add --readd NODE` sets up one node's keys anew, and asks for its password. \
            `gnt-cluster renew-crypto --new-ssh-keys` renews all keys, but only while each node still takes its old \
            one.",
        look: Master, "gnt-cluster verify --error-codes",
        why: "It tries the logins between the nodes.",
    }
    FILE_SYSTEM_READ_ONLY = "file_system_read_only" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiNodeFileSystemFailed",
        meaning: "A file system that Ganeti writes to is read-only, usually after an error of its disk.",
        impact: CANNOT_WRITE,
        diagnosis: "`dmesg` has the error.",
        fix: "Move the guests away while that still works, then reboot the node so that it is checked.",
        look: Node, "findmnt -T {subject}",
        why: "It shows what is mounted there, and how.",
    }
    FILE_SYSTEM_FULL = "file_system_full" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiNodeFileSystemFailed",
        meaning: "A file system that Ganeti writes to has no space or no inode left.",
        impact: CANNOT_WRITE,
        diagnosis: "`df -h` and `df -i` show which. Often it is logs, exports, or `/etc/lvm/archive`.",
        fix: "Make room, and run `gnt-cluster redist-conf`.",
        look: Node, "du -xh --max-depth=2 {subject}",
        why: "It shows what takes the space.",
    }
    KERNEL_FILES_MISSING = "kernel_files_missing" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODESETUP",
        meaning: "sysfs or procfs is not mounted.",
        impact: "Ganeti finds neither disks nor bridges.",
        diagnosis: "`findmnt /sys` and `findmnt /proc`.",
        fix: "Mount it.",
        look: Node, "findmnt {subject}",
        why: "It shows whether it is mounted.",
    }
    VERSION_INCOMPATIBLE = "version_incompatible" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEVERSION",
        meaning: "The node has another series of Ganeti than the master. An upgrade has left it behind.",
        impact: "The master cannot command it.",
        diagnosis: "`ls -l /etc/ganeti/lib /etc/ganeti/share` shows which it uses.",
        fix: "Install the master's packages, turn both links to them, and restart Ganeti on the node.",
        look: Node, "ls -l /etc/ganeti/lib /etc/ganeti/share",
        why: "The links show which version the node uses.",
    }
    VERSION_DIFFERS = "version_differs" {
        about: Node, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "ENODEVERSION",
        meaning: "The node has another release of the same series of Ganeti than the master.",
        impact: "They work together, with different bugs.",
        diagnosis: "The message has both.",
        fix: "Install the same on all nodes.",
        look: Node, "ganeti-noded --version",
        why: "It shows this node's version.",
    }
    DRBD_HELPER_WRONG = "drbd_helper_wrong" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEDRBDHELPER",
        meaning: "The DRBD module has another usermode helper than the cluster has on record.",
        impact: "DRBD calls `drbdadm` on devices that it does not know, and a resync then breaks off.",
        diagnosis: "`gnt-cluster info` has the right one.",
        fix: "Write it to `/sys/module/drbd/parameters/usermode_helper`, and add \
            `options drbd usermode_helper=/bin/true` to a file in `/etc/modprobe.d`.",
        look: Node, "cat /sys/module/drbd/parameters/usermode_helper",
        why: "It shows the helper that the module has.",
    }
    MASTER_IP_SCRIPT_UNUSABLE = "master_ip_script_unusable" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEUSERSCRIPTS",
        meaning: "The cluster sets its master IP with a script of its own, which this node cannot execute.",
        impact: "As the master, it could not take that address.",
        diagnosis: "`ls -l /etc/ganeti/scripts/master-ip-setup`.",
        fix: "`gnt-cluster copyfile /etc/ganeti/scripts/master-ip-setup`, and make it executable.",
        look: Node, "ls -l /etc/ganeti/scripts/master-ip-setup",
        why: "It shows whether the script is there and executable.",
    }
    OS_INVALID = "os_invalid" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEOS",
        meaning: "An OS definition on the node is incomplete, or hides another of the same name.",
        impact: "No instance of that OS can be created, reinstalled or renamed.",
        diagnosis: "`gnt-os diagnose`.",
        fix: "Install it again, or remove what is left of it.",
        look: Master, "gnt-os diagnose",
        why: "It shows each node's OS definitions.",
    }
}
