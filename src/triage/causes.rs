//! Which problem follows from which.

use std::collections::HashMap;

use crate::problem::{Excuse, Problem, Subject};

/// For each problem, the index of its root cause, if any. An excused problem is never a cause: a real fault during a
/// job must still be reported.
pub fn roots(problems: &[&Problem], excuses: &[Option<Excuse>]) -> Vec<Option<usize>> {
    let mut suspects = HashMap::<Subject, Vec<usize>>::new();
    for (index, cause) in problems.iter().enumerate() {
        if excuses[index].is_none() && !cause.kind.explains.is_empty() {
            for subject in cause.affects.iter().chain([&cause.subject]) {
                suspects.entry(subject.common()).or_default().push(index);
            }
        }
    }
    let direct = |&effect: &usize| {
        let Problem { subject, kind, .. } = problems[effect];
        suspects.get(&subject.common())?.iter().copied().find(|&cause| problems[cause].kind.explains.contains(kind))
    };
    // `Kind::explains` has no cycles, so every chain ends.
    (0..problems.len()).map(|index| std::iter::successors(direct(&index), direct).last()).collect()
}
