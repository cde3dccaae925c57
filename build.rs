//! Rebuilds the program when the recording that it embeds changes, and lays a release's busy code side by side.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=packaging/demo");
    println!("cargo::rerun-if-changed=packaging/hot-code.ld");
    // GNU ld and LLD take the script. A linker of the user's own choice, such as mold, may not.
    let choices = ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_LINKER"].map(|name| var(name).unwrap_or_default()).concat();
    let takes_scripts = !["fuse-ld", "ld-path", "mold"].iter().any(|sign| choices.contains(sign));
    if takes_scripts && var("PROFILE").is_ok_and(|profile| profile == "release") {
        println!("cargo::rustc-link-arg-bins=-T{}/packaging/hot-code.ld", env!("CARGO_MANIFEST_DIR"));
    }
}
