//! Finds the commit for `--version`, and rebuilds the program when that or the recording that it embeds changes.

use std::{fs, path::Path, process::Command};

fn main() {
    println!("cargo::rerun-if-changed=packaging/demo");
    let commit = commit_of_crate().or_else(commit_of_checkout);
    let commit = commit.as_deref().and_then(|commit| commit.get(..12)).unwrap_or("unknown");
    println!("cargo::rustc-env=GANETI_EXPORTER_COMMIT={commit}");
}

/// `cargo package` puts it into the archive.
fn commit_of_crate() -> Option<String> {
    let info = fs::read_to_string(".cargo_vcs_info.json").ok()?;
    info.split('"').skip_while(|part| *part != "sha1").nth(2).map(str::to_owned)
}

fn commit_of_checkout() -> Option<String> {
    // Each of these changes with the commit. Cargo would rebuild every time for one that is missing.
    let branch = git(&["symbolic-ref", "--quiet", "HEAD"]);
    for name in ["HEAD", "logs/HEAD"].into_iter().chain(branch.as_deref()) {
        let path = git(&["rev-parse", "--git-path", name])?;
        if Path::new(&path).exists() {
            println!("cargo::rerun-if-changed={path}");
        }
    }
    git(&["rev-parse", "HEAD"])
}

/// `--git-dir` keeps it from finding another project's repository around unpacked sources.
fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").arg("--git-dir=.git").args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
