//! The `ganeti-exporter` program.

/// One heap for all threads. glibc's keeps one for each, and each stays as large as it has ever been,
/// which doubles the memory of a daemon whose work moves from thread to thread.
#[global_allocator]
static ALLOCATOR: dlmalloc::GlobalDlmalloc = dlmalloc::GlobalDlmalloc;

fn main() -> std::process::ExitCode {
    ganeti_exporter::main()
}
