//! The load of the node's CPUs over the last 10 minutes. htools reads this report.

use crate::{
    collectors::prelude::*,
    host::procfs::{self, CpuTicks},
    sampling::window::Window,
};

pub struct CpuLoad;

#[derive(Default)]
pub struct Earlier(Window<Vec<CpuTicks>>);

impl Collector for CpuLoad {
    type Sample = Load;
    type Earlier = Earlier;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Performance,
            summary: "CPU load over the last 10 minutes",
            tables: vec![&LOAD, &CPU],
        };
        (about, Spec::slow("cpu-avg-load", 10))
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Load> {
        Ok(earlier.add(cx.host.elapsed(), procfs::cpu_ticks(&cx.host.read(procfs::STAT)?)?))
    }
}

impl Earlier {
    fn add(&mut self, now: std::time::Duration, cpus: Vec<CpuTicks>) -> Load {
        let ids = |cpus: &[CpuTicks]| cpus.iter().map(|cpu| cpu.id).collect::<Vec<_>>();
        if self.0.newest().is_some_and(|last| ids(last) != ids(&cpus)) {
            self.0 = Window::default();
        }
        self.0.push(now, cpus.clone());
        let oldest = self.0.oldest().map_or(&[][..], Vec::as_slice);
        let in_window: Option<Vec<f64>> = cpus.iter().zip(oldest).map(|(new, old)| busy_share(new, old)).collect();
        let window_seconds = in_window.as_ref().map(|_| self.0.span().as_secs_f64());
        // Like the first report of iostat, the first one here is the average since boot.
        let since_boot = || cpus.iter().map(|cpu| busy_share(cpu, &CpuTicks::default()).unwrap_or(0.0)).collect();
        let shares = in_window.unwrap_or_else(since_boot);
        Load { cpu_number: cpus.len(), cpu_total: shares.iter().sum(), cpus: shares, window_seconds, ids: ids(&cpus) }
    }
}

/// The busy share of the CPU's own ticks, so no clock can distort it. `None` if no tick has passed. As in the stock
/// daemon, everything except idle counts as busy.
fn busy_share(new: &CpuTicks, old: &CpuTicks) -> Option<f64> {
    let busy = (new.total - new.idle).saturating_sub(old.total - old.idle) as f64;
    let idle = new.idle.saturating_sub(old.idle) as f64;
    (busy + idle > 0.0).then(|| busy / (busy + idle))
}

/// htools rejects the report if it has any key but these three.
#[derive(Clone, Debug, Serialize)]
pub struct Load {
    cpu_number: usize,
    /// 1.0 is one busy CPU.
    cpus: Vec<f64>,
    /// The sum over the CPUs, not their mean.
    cpu_total: f64,
    /// `None` while the figures are those since boot.
    #[serde(skip)]
    window_seconds: Option<f64>,
    #[serde(skip)]
    ids: Vec<u32>,
}

impl Sample for Load {
    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        series.add(&LOAD, [], self);
        for (id, share) in self.ids.iter().zip(&self.cpus) {
            series.add(&CPU, [&id.to_string()], share);
        }
    }
}

static LOAD: Table<Load, 0> = Table {
    labels: [],
    metrics: &[
        gauge("ganeti_node_cpu_load_cpus", "CPUs that were busy, on average over the last 10 minutes.", |load| {
            plain(load.cpu_total)
        }),
        gauge(
            "ganeti_node_cpu_load_window_seconds",
            "The time that the load is an average over. Absent while it is the average since boot.",
            |load| load.window_seconds,
        ),
    ],
};

static CPU: Table<f64, 1> = Table {
    labels: ["cpu"],
    metrics: &[gauge(
        "ganeti_node_cpu_busy_ratio",
        "Share of the last 10 minutes in which the CPU was busy.",
        |share| plain(*share),
    )],
};

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn feed(load: &mut Earlier, second: u64, text: &str) -> Load {
        load.add(Duration::from_secs(second), procfs::cpu_ticks(text).unwrap())
    }

    #[test]
    fn what_happened_before_the_window_is_forgotten() {
        let mut load = Earlier::default();
        // Busy for 1000 s, then idle.
        let mut at = |second: u64| {
            let (busy, idle) = (second.min(1000) * 100, second.saturating_sub(1000) * 100);
            feed(&mut load, second, &format!("cpu0 {busy} 0 0 {idle} 0 0 0 0 0 0\n"))
        };
        let reports: Vec<Load> = (1..=160).map(|step| at(step * 10)).collect();
        assert_eq!((reports[99].cpu_total, reports[129].cpu_total, reports[159].cpu_total), (1.0, 0.5, 0.0));
        assert_eq!(reports[159].window_seconds, Some(600.0));
    }

    #[test]
    fn guest_time_counts_once_and_the_total_is_a_sum() {
        let text = "cpu  150 0 0 50 0 0 0 0 150 0\ncpu0 50 0 0 50 0 0 0 0 50 0\ncpu1 100 0 0 0 0 0 0 0 100 0\nintr 1\n";
        let report = feed(&mut Earlier::default(), 0, text);
        assert_eq!((report.cpus, report.cpu_total, report.window_seconds), (vec![0.5, 1.0], 1.5, None));
    }

    #[test]
    fn a_cpu_going_offline_starts_a_new_window() {
        let mut load = Earlier::default();
        feed(&mut load, 0, "cpu0 0 0 0 10 0 0 0 0\ncpu1 30 0 0 0 0 0 0 0\n");
        assert_eq!(feed(&mut load, 10, "cpu1 30 0 0 10 0 0 0 0\n").cpus, [0.75]);
    }
}
