//! Whether the kernel is short of memory. That is not what Ganeti calls free.

use crate::collectors::prelude::*;

pub fn check(available: u64, total: u64, thresholds: &Thresholds) -> Option<Problem> {
    let percent = thresholds.of(&kinds::MEMORY_LOW);
    let cause = format_args!("less than {percent} % of the memory is available");
    is_below(available, total, percent).then(|| Problem::new(&kinds::MEMORY_LOW, Subject::Node, cause))
}
