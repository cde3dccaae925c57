//! Getting the output of a plugin, if it can be trusted: the daemon runs it as root.

use std::{io::Read, path::Path, time::Instant};

use super::{Command, Connection, Fault, FaultKind, FileKind, Host, Result, Stat, files, text};

/// Where the rest of the program sees the plugins. [`super::Roots`] knows where they are.
pub const DIRECTORY: &str = "/etc/ganeti-exporter/plugins";
const OUTPUT_LIMIT: usize = 1 << 20;
const STICKY: u32 = 0o1000;

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Output {
    pub text: String,
    /// For a report that lies in a file, when it was written.
    pub written: Option<f64>,
}

impl Host {
    pub fn ask_plugin(&self, file_name: &str) -> Result<Output> {
        self.probe(&format!("plugin-{file_name}"), || {
            let given = self.resolve(&format!("{DIRECTORY}/{file_name}")).unwrap_or_default();
            let path =
                given.canonicalize().map_err(|e| Fault::io(format_args!("cannot find {}", given.display()), &e))?;
            for directory in [&given, &path].into_iter().filter_map(|file| file.parent()) {
                trusted(directory)?;
            }
            let stat = trusted(&path)?;
            let (bytes, written) = match stat.kind {
                FileKind::Socket => (read_socket(&path, self.deadline())?, None),
                FileKind::File if file_name.ends_with(".json") => {
                    (files::read(&path, OUTPUT_LIMIT as u64)?, Some(stat.mtime))
                }
                FileKind::File if stat.mode & 0o111 != 0 => {
                    let mut command = Command::new("", &path.to_string_lossy(), &[]);
                    command.output_limit = OUTPUT_LIMIT;
                    (super::command::run(&command, self.deadline())?.success(file_name)?.stdout, None)
                }
                _ => return Err(refusal(&path, "it is not an executable, a .json file or a socket")),
            };
            Ok(Output { text: text::decode(&bytes)?.into_owned(), written })
        })
    }
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Fault {
    Fault::new(format!("{} is refused: {cause}", path.display()))
}

fn trusted(path: &Path) -> Result<Stat> {
    let stat = files::stat(path)?;
    if stat.uid != 0 && stat.uid != rustix::process::geteuid().as_raw() {
        return Err(refusal(path, format_args!("it is owned by user {}, not by root or the daemon's user", stat.uid)));
    }
    if stat.mode & 0o022 != 0 && !(stat.kind == FileKind::Directory && stat.mode & STICKY != 0) {
        return Err(refusal(path, format_args!("others can write to it (mode {:o})", stat.mode)));
    }
    Ok(stat)
}

/// The other side writes its report and closes.
fn read_socket(path: &Path, deadline: Instant) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = |socket: Connection| socket.take(OUTPUT_LIMIT as u64 + 1).read_to_end(&mut bytes);
    match Connection::open_unix(path, deadline).and_then(read) {
        Ok(0..=OUTPUT_LIMIT) => Ok(bytes),
        Ok(_) => Err(Fault::new(format!("{} gave more than the limit of {OUTPUT_LIMIT} bytes", path.display()))),
        Err(error) if error.kind() == std::io::ErrorKind::TimedOut => {
            Err(Fault::of_kind(FaultKind::TimedOut, format!("{} did not answer in time", path.display())))
        }
        Err(error) => Err(Fault::io(format_args!("cannot read {}", path.display()), &error)),
    }
}
