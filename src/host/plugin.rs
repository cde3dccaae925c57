//! Getting the output of a plugin, if it can be trusted: the daemon runs it as root.

use std::{io::Read, path::Path, time::Instant};

use super::{Command, Connection, Error, ErrorKind, FileKind, Host, Result, Stat, excerpt, files, text};

/// The path by which the rest of the program names the plugins. [`super::Roots`] maps it to the real directory.
pub const DIRECTORY: &str = "/etc/ganeti-exporter/plugins";
/// Nothing in here is run, so anybody may own it.
pub const TEXTFILES: &str = "/etc/ganeti-exporter/textfiles";
const OUTPUT_LIMIT: usize = 1 << 20;
const STICKY: u32 = 0o1000;
/// The kernel reads only this many bytes of a script's `#!` line.
const FIRST_LINE_LIMIT: u64 = 256;

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Output {
    pub text: String,
    /// For a report that lies in a file, when it was written.
    pub written: Option<f64>,
    /// Always 0, except for a Nagios check.
    #[serde(default)]
    pub exit_code: i32,
}

impl Host {
    /// Invalid output may hold secrets. So nothing that `parse` refuses is recorded, and its errors must not quote it.
    pub fn ask_plugin<T>(&self, directory: &str, file_name: &str, parse: impl Fn(&Output) -> Result<T>) -> Result<T> {
        let (name, fetch): (_, fn(&Self, &str) -> _) =
            if directory == TEXTFILES { ("textfile", Self::fetch_textfile) } else { ("plugin", Self::fetch_plugin) };
        let mut parsed = None;
        let output = self.probe(&format!("{name}-{file_name}"), || {
            let output = fetch(self, file_name)?;
            parsed = Some(parse(&output)?);
            Ok(output)
        })?;
        parsed.map_or_else(|| parse(&output), Ok)
    }

    fn fetch_textfile(&self, file_name: &str) -> Result<Output> {
        let path = self.resolve(&format!("{TEXTFILES}/{file_name}")).unwrap_or_default();
        let bytes = files::read_unless_link(&path, OUTPUT_LIMIT as u64)?;
        let text = text::decode(&bytes).map_err(|error| error.context(file_name))?.into_owned();
        Ok(Output { text, written: Some(files::stat(&path)?.mtime), exit_code: 0 })
    }

    fn fetch_plugin(&self, file_name: &str) -> Result<Output> {
        let given = self.resolve(&format!("{DIRECTORY}/{file_name}")).unwrap_or_default();
        let path = given.canonicalize().map_err(|error| match given.read_link() {
            Ok(target) => refusal(&given, format_args!("it is a link to {}: {error}", target.display())),
            Err(_) => Error::io(format_args!("cannot find {}", given.display()), &error),
        })?;
        for directory in [&given, &path].into_iter().filter_map(|file| file.parent()) {
            trusted(directory)?;
        }
        let stat = trusted(&path)?;
        let ((bytes, exit_code), written) = match stat.kind {
            FileKind::Socket => ((read_socket(&path, self.deadline())?, 0), None),
            FileKind::File if file_name.ends_with(".json") || file_name.ends_with(".prom") => {
                ((files::read(&path, OUTPUT_LIMIT as u64)?, 0), Some(stat.mtime))
            }
            FileKind::File if stat.mode & 0o111 != 0 => (run(&path, file_name, self.deadline())?, None),
            FileKind::File => {
                return Err(refusal(&path, "it is not an executable (chmod +x), a .json or a .prom file"));
            }
            _ => return Err(refusal(&path, "it is not an executable, a .json or .prom file, or a socket")),
        };
        Ok(Output {
            text: text::decode(&bytes).map_err(|cause| cause.context(file_name))?.into_owned(),
            written,
            exit_code,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    Prometheus,
    Nagios,
}

impl Format {
    /// Detects the format. A Nagios check's output is public, so an exit code of 1 or 2 is not enough to detect one.
    pub fn of(file_name: &str, text: &str) -> Self {
        let first = text.trim_start().lines().next().unwrap_or_default();
        let is_state = |word: &str| ["OK", "WARNING", "CRITICAL", "UNKNOWN"].contains(&word);
        let is_sample = |(name, value): (&str, &str)| {
            let name = name.split('{').next().unwrap_or(name);
            name.bytes().all(|c| c.is_ascii_alphanumeric() || b"_:".contains(&c)) && value.parse::<f64>().is_ok()
        };
        match first {
            _ if file_name.ends_with(".prom") => Self::Prometheus,
            _ if file_name.ends_with(".json") => Self::Json,
            _ if is_check(file_name) => Self::Nagios,
            _ if first.is_empty() || first.starts_with('{') => Self::Json,
            _ if first.starts_with('#') => Self::Prometheus,
            _ if first.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').take(4).any(is_state)
                && !first.contains('{') =>
            {
                Self::Nagios
            }
            _ if first.rsplit_once(' ').is_some_and(is_sample) => Self::Prometheus,
            _ => Self::Json,
        }
    }
}

fn is_check(file_name: &str) -> bool {
    file_name.starts_with("check_") || file_name.starts_with("check-")
}

/// Its output and its exit code.
fn run(path: &Path, name: &str, deadline: Instant) -> Result<(Vec<u8>, i32)> {
    let command = Command { output_limit: OUTPUT_LIMIT, ..Command::new("", &path.to_string_lossy(), &[]) };
    let output = super::command::run(&command, deadline);
    if !output.as_ref().is_ok_and(|output| output.exit_code == 0)
        && let Some(cause) = why_it_cannot_start(path)
    {
        return Err(Error::new(format!("{name} cannot be run: {cause}")));
    }
    let output = output?;
    match output.exit_code {
        // Its exit code counts, in whatever encoding its words are.
        code @ 0..=3 if Format::of(name, &output.text()) == Format::Nagios => {
            Ok((String::from_utf8_lossy(&output.stdout).into_owned().into_bytes(), code))
        }
        126 | 127 => {
            let hint = format!("{name}: a program that it needs is missing or not executable");
            command.check(name, output).map(|output| (output.stdout, 0)).map_err(|error| error.context(hint))
        }
        _ => Ok((command.check(name, output)?.stdout, 0)),
    }
}

/// For most of these the kernel says only "No such file or directory" or "Exec format error".
fn why_it_cannot_start(path: &Path) -> Option<String> {
    let mut start = Vec::new();
    files::open(path, u64::MAX).ok()?.0.take(FIRST_LINE_LIMIT).read_to_end(&mut start).ok()?;
    let line = String::from_utf8_lossy(start.split(|&byte| byte == b'\n').next()?);
    let interpreter = line.strip_prefix("#!").and_then(|rest| rest.split_whitespace().next());
    let is_noexec = |mount: rustix::fs::StatVfs| mount.f_flag.contains(rustix::fs::StatVfsMountFlags::NOEXEC);
    Some(match interpreter {
        _ if rustix::fs::statvfs(path).is_ok_and(is_noexec) => "its file system is mounted noexec".to_owned(),
        _ if start.starts_with(b"\x7fELF") => return None,
        _ if encoding_rs::Encoding::for_bom(&start).is_some() => {
            "it starts with a byte-order mark: save it as UTF-8 without one".to_owned()
        }
        None => "its first line must name an interpreter, such as #!/bin/sh".to_owned(),
        Some(_) if line.contains('\r') => "it has Windows (CRLF) line ends: save it with Unix line ends".to_owned(),
        Some(program) => {
            format!("its interpreter {} {}", excerpt(program), files::why_not_executable(program.as_ref()).ok()??)
        }
    })
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("{} is refused: {cause}", path.display()))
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
        Ok(_) => Err(Error::new(format!("{} gave more than the limit of {OUTPUT_LIMIT} bytes", path.display()))),
        Err(error) if error.kind() == std::io::ErrorKind::TimedOut => {
            Err(Error::of_kind(ErrorKind::TimedOut, format!("{} did not answer in time", path.display())))
        }
        Err(error) => Err(Error::io(format_args!("cannot read {}", path.display()), &error)),
    }
}
