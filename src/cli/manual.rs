//! Man pages and shell completions, generated from the flags.

use std::{fs, io, path::Path};

use clap_complete::Shell;

use super::flags::Flags;
use crate::host::{Fault, Result};

pub fn write(dir: &Path) -> Result<()> {
    let write = || -> io::Result<()> {
        fs::create_dir_all(dir)?;
        let mut command = Flags::command_with_collectors();
        clap_mangen::generate_to(command.clone(), dir)?;
        for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
            clap_complete::generate_to(shell, &mut command, "ganeti-exporter", dir)?;
        }
        Ok(())
    };
    write().map_err(|e| Fault::io(format_args!("cannot write into {}", dir.display()), &e))
}
