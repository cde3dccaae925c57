//! One run of LVM, which feeds `lv` and `plain`.

mod invocation;
mod letters;
mod parse;
mod scope;

use std::{collections::HashMap, sync::Arc, time::Duration};

pub use parse::{Group, Report, Segment, Volume, without_noise};

use self::{invocation::Version, scope::Site};
use crate::{
    host::{Command, Error, Output, Result, excerpt},
    sampling::{Context, Source, Spec, Value},
};

/// How long a volume may be unready before it counts as stuck. A snapshot suspends its origin for a moment.
const STUCK_AFTER: Duration = Duration::from_secs(20);
/// The warnings of LVM 2.03 and 2.02 about a duplicate physical volume. The report lists only one of the two.
const DUPLICATE: [&str; 3] = ["Not using device", "Found duplicate PV", "was already found on"];

pub struct Reader;

#[derive(Default)]
pub struct Earlier {
    version: Version,
    site: Site,
    /// By UUID, since when a volume has been unready.
    unready: HashMap<String, Duration>,
}

impl Earlier {
    fn mark_stuck(&mut self, cx: &Context, report: &mut Report) -> Result<()> {
        let (before, now) = (std::mem::take(&mut self.unready), cx.host.elapsed());
        for volume in report.groups.iter_mut().flat_map(|group| &mut group.volumes).filter(|lv| lv.is_unready()) {
            let since = before.get(&volume.lv_uuid).copied().unwrap_or(now);
            volume.is_stuck =
                cx.host.found_over_time(&format!("stuck-{}", volume.lv_uuid), now - since >= STUCK_AFTER)?;
            cx.rerun_if(!volume.is_stuck);
            self.unready.insert(volume.lv_uuid.clone(), since);
        }
        Ok(())
    }
}

impl Source for Reader {
    type Value = Report;
    type Earlier = Earlier;

    fn spec(&self) -> Spec {
        let spec = Spec { recheck_after, ..Spec::slow("lvm", 60) };
        spec.watching(&["/dev/mapper", "/etc/lvm/backup", "/run/ganeti/bdev-cache"])
    }

    fn read(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Arc<Report>> {
        let scope = earlier.site.scope(&cx.host, &cx.topology);
        let scope = scope.inspect_err(|error| cx.host.record_failure(invocation::RECORDED_AS, error))?;
        loop {
            let command = invocation::report(earlier.version, &scope);
            let (time, output) = (cx.host.now(), cx.host.run(&command)?);
            if earlier.version == Version::Old || !output.stderr.contains("unrecognized option '--nolocking'") {
                let mut report = Report { time, ..interpret(&command, output)? };
                earlier.mark_stuck(cx, &mut report)?;
                return Ok(Arc::new(report));
            }
            earlier.version = Version::Old;
        }
    }
}

/// Only a second run shows whether a volume is stuck, so that run comes early, to avoid delaying the alert.
fn recheck_after(report: &Value) -> Option<Duration> {
    let is_unready = report.downcast::<Report>()?.volumes().any(|(_, volume)| volume.is_unready());
    is_unready.then_some(STUCK_AFTER + Duration::from_secs(1))
}

fn interpret(command: &Command, mut output: Output) -> Result<Report> {
    // The test mode notice is always printed, and explains no failure.
    output.stderr = output.stderr.lines().filter(|line| !line.contains("TEST MODE")).collect::<Vec<_>>().join("\n");
    let duplicates = output.stderr.lines().filter(|line| DUPLICATE.iter().any(|words| line.contains(words)));
    let duplicates = duplicates.map(|line| excerpt(line.trim().trim_start_matches("WARNING: "))).collect();
    let report = parse::report(&String::from_utf8_lossy(&output.stdout)).map(|report| Report { duplicates, ..report });
    let found_groups = report.as_ref().is_ok_and(|report| !report.groups.is_empty());
    // Unable to open any disk, LVM still exits with 0 and reports that there is nothing.
    if !found_groups && output.stderr.contains("Running as a non-root user") {
        return Err(Error::new("lvm cannot read the disks: run as root"));
    }
    match command.check("lvm", output) {
        Ok(_) => report,
        // One group that cannot be read fails the command, which still prints the others.
        Err(error) if found_groups => report.map(|mut report| {
            report.errors.push(error.message);
            report
        }),
        Err(error) => Err(error),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(exit_code: i32, stdout: &str, stderr: &str) -> Result<Report> {
        let stderr =
            format!("  TEST MODE: Metadata will NOT be updated and volumes will not be (de)activated.\n{stderr}");
        let command = invocation::report(Version::Current, &invocation::Scope::Filters(Default::default()));
        interpret(&command, Output { exit_code, stdout: stdout.into(), stderr })
    }

    const ONE_GROUP: &str = r#"{"report": [{"vg": [{"vg_name":"a", "vg_uuid":"u", "vg_attr":"wz--n-", "vg_size":"8",
        "vg_free":"4", "pv_count":"1", "vg_missing_pv_count":"0"}]}]}"#;

    #[test]
    fn an_empty_report_without_root_is_not_an_empty_node() {
        let warning = "  WARNING: Running as a non-root user. Functionality may be unavailable.\n";
        let error = run(0, r#"{"report": []}"#, warning).unwrap_err();
        assert_eq!(error.message, "lvm cannot read the disks: run as root");
    }

    #[test]
    fn only_an_unready_volume_shortens_the_interval() {
        for (letters, seconds) in [("-wi-ao----", None), ("-wi-------", None), ("-wi-so----", Some(21))] {
            let row = format!(
                r#""lv": [{{"lv_uuid":"u", "lv_name":"a", "lv_attr":"{letters}", "lv_major":"-1", "lv_minor":"-1",
                "lv_kernel_major":"253", "lv_kernel_minor":"0", "lv_size":"4", "seg_count":"1"}}], "vg":"#
            );
            let report = run(0, &ONE_GROUP.replace(r#""vg":"#, &row), "").unwrap();
            assert_eq!(report.volumes().count(), 1);
            assert_eq!(recheck_after(&Value::Shared(Arc::new(report))), seconds.map(Duration::from_secs));
        }
    }

    #[test]
    fn warnings_on_standard_error_are_no_fault() {
        let report = run(0, ONE_GROUP, "  One or more devices have changed sizes.\n").unwrap();
        assert_eq!((report.groups.len(), report.errors.len()), (1, 0));
    }

    #[test]
    fn a_failed_run_keeps_the_groups_that_it_printed() {
        let report = run(5, ONE_GROUP, "  Cannot process volume group b\n").unwrap();
        assert_eq!(report.groups[0].vg_name, "a");
        assert_eq!(report.errors, ["lvm exited with status 5: Cannot process volume group b"]);
        assert!(run(5, r#"{"report": []}"#, "").is_err());
    }
}
