//! Standing in for Ganeti's own programs, when called by their names.

pub mod mon_collector;
pub mod mond;

/// The list of options that Ganeti's build reads to make its shell completions.
fn completion_info(command: &clap::Command) -> String {
    let line = |argument: &clap::Arg| {
        let short = argument.get_short().map(|short| format!("-{short},")).unwrap_or_default();
        let kind = match argument.get_value_names().filter(|_| argument.get_action().takes_values()) {
            None => "none",
            Some([name]) if name == "FILE" => "file",
            Some([name]) if name == "PORT" => "integer",
            Some([name]) if name == "IP" => "inetaddr",
            Some(_) => "string",
        };
        Some(format!("{short}--{} {kind}\n", argument.get_long()?))
    };
    command.get_arguments().filter(|argument| !argument.is_hide_set()).filter_map(line).collect()
}
