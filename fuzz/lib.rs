//! What every target is: the parser of its name in `src/fuzz`.

use std::{fs, path::Path};

#[macro_export]
macro_rules! target {
    () => {
        libfuzzer_sys::fuzz_target!(init: $crate::sow(env!("CARGO_BIN_NAME")), |data: &[u8]| {
            ganeti_exporter::fuzz::run(env!("CARGO_BIN_NAME"), data);
        });
    };
}

/// Puts good inputs into the corpus, before libFuzzer reads it.
pub fn sow(parser: &str) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(parser);
    fs::create_dir_all(&corpus).expect("a writable corpus");
    for (index, seed) in ganeti_exporter::fuzz::seeds(parser).iter().enumerate() {
        fs::write(corpus.join(format!("seed-{index}")), seed).expect("a writable corpus");
    }
}
