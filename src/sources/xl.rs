//! Xen's domains and the host's figures, from `xl`.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use crate::{
    host::{Command, Error, Host, PartialErrors, Result, Secrecy, clean, excerpt},
    sampling::{Context, Source, Spec, window::Window},
};

/// As in the stock daemon, a load is given only once it is an average over this long.
const SHORTEST_SPAN: Duration = Duration::from_secs(100);

pub struct Xen {
    /// When the reading began, in seconds since the epoch.
    pub time: f64,
    pub domains: Vec<Domain>,
    /// The lines of the list that cannot be read. While there is any, a domain that is not listed may still exist.
    pub errors: Vec<String>,
    /// What else could not be read.
    pub read_errors: PartialErrors,
    /// The text of `xl info`.
    pub info: Result<String>,
    /// vCPUs in use over the last 10 minutes, by instance.
    pub loads: BTreeMap<String, f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Domain {
    pub name: String,
    pub id: u32,
    pub memory_mib: u64,
    pub vcpus: u32,
    /// Six letters or dashes: running, blocked, paused, shut down, the reason for that, dying.
    pub flags: [u8; 6],
    pub cpu_seconds: f64,
    /// Seconds since the epoch.
    pub started_at: Option<f64>,
}

impl Domain {
    /// A destroyed domain that is still listed has no name.
    pub fn is_unnamed(&self) -> bool {
        self.name == "(null)"
    }

    /// The instance's name, and whether the domain has one of the temporary names of a migration.
    pub fn instance(&self) -> (&str, bool) {
        let name = &*self.name;
        let inner =
            name.strip_prefix("migrating-").or(name.strip_suffix("--incoming")).or(name.strip_suffix("--migratedaway"));
        (inner.unwrap_or(name), inner.is_some())
    }
}

impl Xen {
    /// The domains except dom0, destroyed domains, and the stub domains that emulate a guest's devices.
    pub fn guests(&self) -> impl Iterator<Item = &Domain> {
        let is_stub = |domain: &Domain| {
            domain.name.strip_suffix("-dm").is_some_and(|guest| self.domains.iter().any(|other| other.name == guest))
        };
        self.domains.iter().filter(move |domain| domain.id != 0 && !domain.is_unnamed() && !is_stub(domain))
    }
}

pub struct Reader;

#[derive(Default)]
pub struct Earlier {
    /// Start times, cached by domain id. `xl uptime` counts whole seconds, so asking again would make them jitter.
    started: BTreeMap<u32, f64>,
    cpu: BTreeMap<String, CpuTime>,
}

/// A guest's CPU time, accumulated across its reboots.
#[derive(Default)]
struct CpuTime {
    last: Option<(u32, f64)>,
    total: f64,
    window: Window<f64>,
}

impl Source for Reader {
    type Value = Xen;
    type Earlier = Earlier;

    fn spec(&self) -> Spec {
        Spec::slow("xl", 10).when(|topology| topology.has_hypervisor("xen") && topology.is_vm_capable()).watching(&[
            "/etc/xen",
            "/var/lib/xen",
            "/run/ganeti/instance-reason",
        ])
    }

    fn read(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Arc<Xen>> {
        let time = cx.host.now();
        // `xl list` and `xl uptime` fail if a domain disappears while they run, so retry once.
        let twice = |subcommand| xl(&cx.host, subcommand).or_else(|_| xl(&cx.host, subcommand));
        let ((mut domains, errors), mut read_errors) = (parse_list(&twice("list")?)?, PartialErrors::default());
        earlier.started.retain(|id, _| domains.iter().any(|domain| domain.id == *id));
        if domains.iter().any(|domain| !domain.is_unnamed() && !earlier.started.contains_key(&domain.id)) {
            for (id, uptime) in read_errors.known(twice("uptime")).unwrap_or_default().lines().filter_map(parse_uptime)
            {
                earlier.started.entry(id).or_insert(cx.host.now().floor() - uptime as f64);
            }
        }
        domains.iter_mut().for_each(|domain| domain.started_at = earlier.started.get(&domain.id).copied());
        let mut xen = Xen { time, domains, errors, read_errors, info: xl(&cx.host, "info"), loads: BTreeMap::new() };
        xen.loads = earlier.loads(cx.host.elapsed(), xen.guests());
        Ok(Arc::new(xen))
    }
}

impl Earlier {
    fn loads<'a>(&mut self, now: Duration, guests: impl Iterator<Item = &'a Domain>) -> BTreeMap<String, f64> {
        let guests: BTreeMap<&str, &Domain> = guests.map(|domain| (domain.instance().0, domain)).collect();
        self.cpu.retain(|name, _| guests.contains_key(&**name));
        let load = |(name, domain): (&str, &Domain)| {
            let cpu = self.cpu.entry(name.to_owned()).or_default();
            cpu.total += match cpu.last.replace((domain.id, domain.cpu_seconds)) {
                Some((id, before)) if id == domain.id => (domain.cpu_seconds - before).max(0.0),
                _ => domain.cpu_seconds,
            };
            cpu.window.push(now, cpu.total);
            let span = Some(cpu.window.span()).filter(|span| *span >= SHORTEST_SPAN)?;
            Some((name.to_owned(), (cpu.total - cpu.window.oldest()?) / span.as_secs_f64()))
        };
        guests.into_iter().filter_map(load).collect()
    }
}

fn xl(host: &Host, subcommand: &str) -> Result<String> {
    let narrow = if subcommand == "info" { figures_only } else { <[u8]>::to_vec };
    let call = Command::new(format!("xl-{subcommand}.txt"), "xl", &[subcommand]);
    let command = Command { secrecy: Secrecy::Public, narrow, ..call };
    Ok(command.check(&format!("xl {subcommand}"), host.run(&command)?)?.text())
}

/// Keeps only the numeric lines for a recording, since `xl info` also prints Xen's command line.
fn figures_only(info: &[u8]) -> Vec<u8> {
    let is_figure = |line: &&str| line.split_once(':').is_some_and(|(_, value)| value.trim().parse::<u64>().is_ok());
    clean::lines(info).split_inclusive('\n').filter(is_figure).flat_map(str::bytes).collect()
}

pub fn parse_list(text: &str) -> Result<(Vec<Domain>, Vec<String>)> {
    let (mut domains, mut errors) = (Vec::new(), Vec::new());
    for line in text.lines().skip_while(|line| !line.starts_with("Name")).skip(1).filter(|line| !line.trim().is_empty())
    {
        match parse_domain(line) {
            Some(domain) => domains.push(domain),
            None => errors.push(format!("xl list: a line is garbled or cut short: {}", excerpt(line))),
        }
    }
    if domains.iter().all(|domain| domain.id != 0) {
        return Err(Error::new(format!("xl list does not even show dom0: {}", excerpt(text))));
    }
    Ok((domains, errors))
}

/// Read from the right, since a name may hold spaces.
fn parse_domain(line: &str) -> Option<Domain> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let (name, [id, memory, vcpus, flags, time]) = words.split_last_chunk()?;
    // xl always prints one decimal, so a time without it is truncated.
    let cpu_seconds = time.split_once('.').filter(|(_, tenths)| !tenths.is_empty()).and(time.parse().ok());
    Some(Domain {
        name: Some(name.join(" ")).filter(|name| !name.is_empty())?,
        id: id.parse().ok()?,
        memory_mib: memory.parse().ok()?,
        vcpus: vcpus.parse().ok()?,
        flags: flags.as_bytes().try_into().ok()?,
        cpu_seconds: cpu_seconds.filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.0)?,
        started_at: None,
    })
}

/// `NAME ID H:MM:SS`, with `N day, ` or `N days, ` before the time.
pub fn parse_uptime(line: &str) -> Option<(u32, u64)> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let (id, days, clock) = match words[..] {
        [.., id, days, "day," | "days,", clock] => (id, days, clock),
        [.., id, clock] => (id, "0", clock),
        _ => return None,
    };
    let parts = clock.split(':').map(|part| part.parse::<u32>().ok().map(u64::from)).collect::<Option<Vec<_>>>()?;
    let [hours, minutes, seconds] = parts[..] else { return None };
    Some((id.parse().ok()?, ((u64::from(days.parse::<u32>().ok()?) * 24 + hours) * 60 + minutes) * 60 + seconds))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uptimes_may_have_days() {
        assert_eq!(parse_uptime("a    7  0:05:14"), Some((7, 314)));
        assert_eq!(parse_uptime("a b  7 1 day,  0:00:01"), Some((7, 86_401)));
        assert_eq!(parse_uptime("a    7 15 days, 20:57:07"), Some((7, 1_371_427)));
        assert_eq!(parse_uptime("Name ID Uptime"), None);
    }

    #[test]
    fn a_load_needs_100_seconds_and_survives_a_reboot() {
        let mut reader = Earlier::default();
        let mut at = |second, line| {
            reader.loads(Duration::from_secs(second), [parse_domain(line).unwrap()].iter()).get("a").copied()
        };
        assert_eq!(at(0, "a 1 64 1 r----- 1000.0"), None);
        assert_eq!(at(50, "a 1 64 1 r----- 1025.0"), None);
        assert_eq!(at(100, "a 1 64 1 r----- 1050.0"), Some(0.5));
        assert_eq!(at(200, "a 2 64 1 r----- 10.0"), Some(0.3));
    }
}
