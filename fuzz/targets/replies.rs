#![no_main]
ganeti_exporter_fuzz::target!();
