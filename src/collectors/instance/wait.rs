//! How long a guest has been ready to run, and has not run.
//!
//! The kernel counts that for each thread, and forgets a thread that ends. Under KVM only the vCPUs count here, which
//! last as long as the guest, so the sum is the same after a restart of this daemon. An emulated guest's threads cannot
//! be told apart, and all of them count.

use std::collections::BTreeMap;

use crate::{
    host::{Error, Host, Optional, Result},
    sources::process::Process,
};

#[derive(Default)]
pub struct Wait {
    /// Nanoseconds, by the id of each thread that counts.
    threads: BTreeMap<String, u64>,
    /// Nanoseconds in all, including threads that have ended.
    total: u64,
    is_under_kvm: bool,
}

impl Wait {
    /// `None` if the kernel has no scheduler statistics.
    pub fn seconds(&mut self, host: &Host, pid: u32, process: &Process, vcpus: Option<u32>) -> Result<Option<f64>> {
        if process.has_run_a_guest && !self.is_under_kvm {
            *self = Self { is_under_kvm: true, ..Self::default() };
        }
        let dir = format!("/proc/{pid}/task");
        let ids = match vcpus {
            Some(vcpus) if self.is_under_kvm && self.threads.len() >= vcpus as usize => {
                self.threads.keys().cloned().collect()
            }
            _ => host.list(&dir).optional()?.unwrap_or_default(),
        };
        let (mut threads, mut more) = (BTreeMap::new(), 0_u64);
        for id in ids {
            let (thread, before) = (format!("{dir}/{id}"), self.threads.get(&id).copied());
            let is_vcpu = || Ok::<_, Error>(Process::read_at(host, &thread)?.is_some_and(|one| one.has_run_a_guest));
            if (before.is_some() || !self.is_under_kvm || is_vcpu()?)
                && let Some(waited) = nanoseconds(host, &thread)?
            {
                // A lower value than before means that a new thread has reused the id.
                more = more.saturating_add(waited.checked_sub(before.unwrap_or(0)).unwrap_or(waited));
                threads.insert(id, waited);
            }
        }
        (self.threads, self.total) = (threads, self.total.saturating_add(more));
        Ok((!self.threads.is_empty()).then(|| self.total as f64 / 1e9))
    }
}

fn nanoseconds(host: &Host, thread: &str) -> Result<Option<u64>> {
    let path = format!("{thread}/schedstat");
    let Some(text) = host.read(&path).optional()? else { return Ok(None) };
    match text.split_ascii_whitespace().map(|figure| figure.parse().ok()).collect::<Vec<_>>()[..] {
        [Some(0), Some(0), Some(0)] => Ok(None),
        [Some(_ran), Some(waited), Some(_turns), ..] => Ok(Some(waited)),
        _ => Err(Error::new(format!("{path} is garbled or cut short"))),
    }
}
