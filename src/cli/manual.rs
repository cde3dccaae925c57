//! Man pages, shell completions and the reference of commands, generated from the flags.

use std::{fs, io, path::Path};

use clap::{Arg, builder::StyledStr};
use clap_complete::Shell;

use super::flags::Flags;
use crate::host::{Error, Result};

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
    write().map_err(|e| Error::io(format_args!("cannot write into {}", dir.display()), &e))
}

pub fn markdown() -> String {
    let mut program = Flags::command_with_collectors();
    program.build();
    include_str!("manual.md").to_owned() + &section(&program, "ganeti-exporter")
}

fn section(command: &clap::Command, name: &str) -> String {
    let words = |text: Option<&StyledStr>| text.map(ToString::to_string).unwrap_or_default();
    let is_top = !name.contains(' ');
    let is_own = |flag: &&Arg| {
        let is_per_collector =
            flag.get_help_heading() == Some("Collectors") && !flag.get_id().as_str().ends_with("defaults");
        !flag.is_hide_set() && flag.get_id() != "help" && !is_per_collector && (is_top || !flag.is_global_set())
    };
    let row = |flag: &Arg| {
        let listed = |what: &str, values: Vec<String>| match values.is_empty() || !flag.get_action().takes_values() {
            true => String::new(),
            false => format!(". {what} `{}`", values.join("`, `")),
        };
        let choices = flag.get_possible_values().iter().map(|value| value.get_name().to_owned()).collect();
        let defaults = flag.get_default_values().iter().map(|value| value.to_string_lossy().into_owned()).collect();
        let short = flag.get_short().map(|letter| format!(", `-{letter}`")).unwrap_or_default();
        format!(
            "| `{flag}`{short} | {}{}{} |\n",
            words(flag.get_help()),
            listed("One of", choices),
            listed("Default", defaults)
        )
    };
    let rows: String = command.get_arguments().filter(is_own).map(row).collect();
    let mut text = format!("\n## {name}\n\n{}.\n", words(command.get_about()));
    if !rows.is_empty() {
        text += &format!("\n| Argument | Meaning |\n|---|---|\n{rows}");
    }
    text.extend(command.get_after_help().map(|more| format!("\n```\n{more}\n```\n")));
    let inner = command.get_subcommands().filter(|inner| inner.get_name() != "help");
    inner.fold(text, |text, inner| text + &section(inner, &format!("{name} {}", inner.get_name())))
}
