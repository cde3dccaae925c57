//! The `ganeti-exporter` program.

fn main() -> std::process::ExitCode {
    ganeti_exporter::main()
}
