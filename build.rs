//! Rebuilds the program when the recording that it embeds changes.

fn main() {
    println!("cargo::rerun-if-changed=packaging/demo");
}
