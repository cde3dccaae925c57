//! Where the paths that the rest of the program names are found on this machine.

use std::path::{Path, PathBuf};

use once_cell::sync::OnceCell;

use super::plugin;

/// The directories that `GANETI_ROOTDIR` moves, besides the run directory.
const GANETI_DIRS: [&str; 3] = ["/var/lib/ganeti", "/etc/ganeti", "/var/log/ganeti"];

#[derive(Debug)]
pub struct Roots {
    rootfs: PathBuf,
    procfs: PathBuf,
    sysfs: PathBuf,
    ganeti: PathBuf,
    plugins: PathBuf,
    textfiles: PathBuf,
    run: OnceCell<PathBuf>,
}

impl Roots {
    pub fn new(rootfs: &Path, procfs: Option<&Path>, sysfs: Option<&Path>, ganeti_root: Option<&Path>) -> Self {
        Self {
            rootfs: rootfs.to_owned(),
            procfs: procfs.map_or_else(|| rootfs.join("proc"), Path::to_owned),
            sysfs: sysfs.map_or_else(|| rootfs.join("sys"), Path::to_owned),
            ganeti: ganeti_root.map_or_else(|| rootfs.to_owned(), |root| under(rootfs, root)),
            plugins: under(rootfs, Path::new(plugin::DIRECTORY)),
            textfiles: under(rootfs, Path::new(plugin::TEXTFILES)),
            run: OnceCell::new(),
        }
    }

    #[must_use]
    pub fn with_plugins(self, plugins: Option<&Path>, textfiles: Option<&Path>) -> Self {
        Self {
            plugins: plugins.map_or(self.plugins, Path::to_owned),
            textfiles: textfiles.map_or(self.textfiles, Path::to_owned),
            ..self
        }
    }

    pub fn resolve(&self, path: &str) -> PathBuf {
        // As text, since comparing paths part by part is slow, and a scrape resolves hundreds.
        let below = |directory: &str| {
            let rest = path.strip_prefix(directory)?;
            (rest.is_empty() || rest.starts_with('/')).then(|| rest.trim_start_matches('/'))
        };
        if let Some(rest) = below("/proc") {
            self.procfs.join(rest)
        } else if let Some(rest) = below("/sys") {
            self.sysfs.join(rest)
        } else if let Some(rest) = below("/run/ganeti").or_else(|| below("/var/run/ganeti")) {
            self.run_dir().join(rest)
        } else if let Some(rest) = below(plugin::DIRECTORY) {
            self.plugins.join(rest)
        } else if let Some(rest) = below(plugin::TEXTFILES) {
            self.textfiles.join(rest)
        } else if GANETI_DIRS.into_iter().any(|directory| below(directory).is_some()) {
            under(&self.ganeti, Path::new(path))
        } else {
            under(&self.rootfs, Path::new(path))
        }
    }

    /// `run` is tried first because `var/run` is often an absolute symlink, which would leave the root. The choice is
    /// cached only once Ganeti has created the directory.
    fn run_dir(&self) -> PathBuf {
        let candidate = |dir: &str| self.ganeti.join(dir);
        let existing =
            || ["run/ganeti", "var/run/ganeti"].map(candidate).into_iter().find(|dir| dir.is_dir()).ok_or(());
        self.run.get_or_try_init(existing).cloned().unwrap_or_else(|()| candidate("run/ganeti"))
    }
}

fn under(root: &Path, path: &Path) -> PathBuf {
    root.join(path.strip_prefix("/").unwrap_or(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_virtual_cluster_moves_ganetis_directories_only() {
        let roots = Roots::new(Path::new("/host"), None, Some(Path::new("/s")), Some(Path::new("/v/node1")));
        assert_eq!(roots.resolve("/var/lib/ganeti/x"), Path::new("/host/v/node1/var/lib/ganeti/x"));
        assert_eq!(roots.resolve("/run/ganeti/x"), Path::new("/host/v/node1/run/ganeti/x"));
        assert_eq!(roots.resolve("/proc/drbd"), Path::new("/host/proc/drbd"));
        assert_eq!(roots.resolve("/sys/block"), Path::new("/s/block"));
        assert_eq!(roots.resolve("/srv/x"), Path::new("/host/srv/x"));
    }

    #[test]
    fn run_files_are_found_under_var_run() {
        let root = tempfile::tempdir().unwrap();
        let roots = Roots::new(root.path(), None, None, None);
        assert_eq!(roots.resolve("/run/ganeti/x"), root.path().join("run/ganeti/x"));
        std::fs::create_dir_all(root.path().join("var/run/ganeti")).unwrap();
        assert_eq!(roots.resolve("/run/ganeti/x"), root.path().join("var/run/ganeti/x"));
    }
}
