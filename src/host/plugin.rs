//! Getting the output of a plugin, if it can be trusted: the daemon runs it as root.

use std::{io::Read, path::Path, time::Instant};

use socket2::{Domain, SockAddr, Socket, Type};

use super::{Command, Fault, FaultKind, FileKind, Host, Result, Stat, files, text};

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
    let late = || Fault::of_kind(FaultKind::TimedOut, format!("{} did not answer in time", path.display()));
    let cannot = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::WouldBlock => late(),
        _ => Fault::io(format_args!("cannot read {}", path.display()), &error),
    };
    // A timeout that rounds to zero would mean none.
    let left = || deadline.checked_duration_since(Instant::now()).filter(|left| left.as_micros() > 0).ok_or_else(late);
    let mut socket = Socket::new(Domain::UNIX, Type::STREAM, None).map_err(cannot)?;
    // It also bounds the wait for a listener whose backlog is full.
    socket.set_write_timeout(Some(left()?)).map_err(cannot)?;
    socket.connect(&SockAddr::unix(path).map_err(cannot)?).map_err(cannot)?;
    let (mut bytes, mut chunk) = (Vec::new(), [0; 8192]);
    while bytes.len() <= OUTPUT_LIMIT {
        socket.set_read_timeout(Some(left()?)).map_err(cannot)?;
        match socket.read(&mut chunk) {
            Ok(0) => return Ok(bytes),
            Ok(length) => bytes.extend(&chunk[..length]),
            Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
            Err(error) => return Err(cannot(error)),
        }
    }
    Err(Fault::new(format!("{} gave more than the limit of {OUTPUT_LIMIT} bytes", path.display())))
}
