//! Whether the kernel is short of memory. That is not what Ganeti calls free.

use crate::collectors::prelude::*;

kinds! {
    LOW = "memory_low" {
        about: Node, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiNodeMemoryLow",
        meaning: "The kernel can give out less than 5 % of the memory without swapping. On Xen this is dom0's memory.",
        impact: "The node swaps, or the kernel kills a process. On KVM that is most likely a guest.",
        diagnosis: "`ps -eo rss,args --sort=-rss` shows who has it, and `gnt-instance list -o name,pnode,oper_ram` \
            what the guests were given.",
        mending: "`hbal -L -G GROUP` proposes moves, and `gnt-instance migrate INSTANCE` moves a guest whose disks are \
            not plain or files. On Xen, raise `dom0_mem` on the hypervisor's command line.",
        look: Master, "hbal -L -G {group}",
        why: "It proposes moves within the group, and makes none.",
    }
}

pub fn check(available: u64, total: u64) -> Option<Problem> {
    let percent = threshold::MEMORY_LOW.get();
    let cause = format_args!("less than {percent} % of the memory is available");
    is_below(available, total, percent).then(|| Problem::new(&LOW, Subject::Node, cause))
}
