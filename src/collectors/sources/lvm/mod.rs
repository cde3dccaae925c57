//! One run of LVM, which feeds `lv` and `plain`.

mod parse;

use std::sync::Arc;

pub use parse::{Group, Report, Segment, Volume};

use crate::{
    collectors::{Context, Input, Source, Spec},
    host::{Command, Fault, Host, Output, Result},
};

pub const LVM: Input<Report> = Input::named("lvm");

const COLUMNS: [(&str, &str); 5] = [
    ("vg", "vg_name,vg_uuid,vg_attr,vg_size,vg_free,pv_count,vg_missing_pv_count"),
    (
        "lv",
        "lv_uuid,lv_name,lv_attr,lv_major,lv_minor,lv_kernel_major,lv_kernel_minor,lv_size,seg_count,\
         lv_tags,lv_modules,origin,data_percent,metadata_percent",
    ),
    ("seg", "lv_uuid,segtype,seg_start,seg_start_pe,seg_size,seg_tags,seg_pe_ranges,devices"),
    // These two cannot be left out, only made narrow.
    ("pv", "pv_name"),
    ("pvseg", "pvseg_start"),
];

/// Overrides what a site's `lvm.conf` could change about the report, and writes no backups.
const SETTINGS: &str =
    r#"backup { backup=0 archive=0 } report { compact_output=0 compact_output_cols="" list_item_separator="," }"#;

#[derive(Default)]
pub struct Reader {
    /// LVM 2.02 has no `--nolocking`.
    is_old: bool,
}

impl Reader {
    /// Takes no lock. Ganeti's `lvcreate` would otherwise wait for us, for good if we hang on a disk.
    fn run(&self, host: &Host) -> Result<Output> {
        let old_settings = format!("{SETTINGS} global {{ locking_type=0 }}");
        let mut args = vec!["fullreport", "--reportformat", "json", "--units", "b", "--nosuffix"];
        if self.is_old {
            args.extend(["--config", &old_settings]);
        } else {
            args.extend(["--nolocking", "--config", SETTINGS]);
        }
        args.extend(COLUMNS.iter().flat_map(|&(report, columns)| ["--configreport", report, "-o", columns]));
        host.run(&Command::new("lvm-fullreport.json", "lvm", &args))
    }
}

impl Source for Reader {
    type Value = Report;

    fn spec(&self) -> Spec {
        Spec::slow(LVM.name, 30).watching(&["/dev/mapper", "/etc/lvm/backup", "/run/ganeti/bdev-cache"])
    }

    fn read(&mut self, cx: &Context) -> Result<Arc<Report>> {
        let mut output = self.run(&cx.host)?;
        if output.exit_code != 0 && output.stderr.contains("unrecognized option '--nolocking'") {
            self.is_old = true;
            output = self.run(&cx.host)?;
        }
        interpret(output).map(Arc::new)
    }
}

fn interpret(output: Output) -> Result<Report> {
    let report = parse::report(&output.text());
    let found_groups = report.as_ref().is_ok_and(|report| !report.groups.is_empty());
    // Unable to open any disk, LVM still exits with 0 and reports that there is nothing.
    if !found_groups && output.stderr.contains("Running as a non-root user") {
        return Err(Fault::new("lvm cannot read the disks: run as root"));
    }
    match output.success("lvm") {
        Ok(_) => report,
        // One group that cannot be read fails the command, which still prints the others.
        Err(fault) if found_groups => report.map(|mut report| {
            report.faults.push(fault.message);
            report
        }),
        Err(fault) => Err(fault),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn output(exit_code: i32, stdout: &str, stderr: &str) -> Output {
        Output { exit_code, stdout: stdout.into(), stderr: stderr.into() }
    }

    const ONE_GROUP: &str = r#"{"report": [{"vg": [{"vg_name":"a", "vg_uuid":"u", "vg_attr":"wz--n-", "vg_size":"8",
        "vg_free":"4", "pv_count":"1", "vg_missing_pv_count":"0"}]}]}"#;

    #[test]
    fn an_empty_report_without_root_is_not_an_empty_node() {
        let warning = "  WARNING: Running as a non-root user. Functionality may be unavailable.\n";
        let fault = interpret(output(0, r#"{"report": []}"#, warning)).unwrap_err();
        assert_eq!(fault.message, "lvm cannot read the disks: run as root");
    }

    #[test]
    fn warnings_on_standard_error_are_no_fault() {
        let report = interpret(output(0, ONE_GROUP, "  One or more devices have changed sizes.\n")).unwrap();
        assert_eq!((report.groups.len(), report.faults.len()), (1, 0));
    }

    #[test]
    fn a_failed_run_keeps_the_groups_that_it_printed() {
        let report = interpret(output(5, ONE_GROUP, "  Cannot process volume group b\n")).unwrap();
        assert_eq!(report.groups[0].vg_name, "a");
        assert_eq!(report.faults, ["lvm exited with status 5: Cannot process volume group b"]);
        assert!(interpret(output(5, r#"{"report": []}"#, "")).is_err());
    }
}
