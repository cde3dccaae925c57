//! Conversions from the units of a sample to the base units of a metric.

pub const KIB: u64 = 1 << 10;
pub const MIB: u64 = 1 << 20;
/// The kernel counts in 512-byte sectors, whatever the device's own size is.
pub const SECTOR: u64 = 512;

/// A figure that may be unknown.
pub trait Figure {
    fn figure(self) -> Option<f64>;
}

macro_rules! figures {
    ($($number:ty),*) => {$(
        impl Figure for $number {
            fn figure(self) -> Option<f64> {
                Some(self as f64)
            }
        }
    )*};
}
figures!(u8, u32, u64, usize, i64, f64);

impl Figure for bool {
    fn figure(self) -> Option<f64> {
        u8::from(self).figure()
    }
}

impl<T: Figure> Figure for Option<T> {
    fn figure(self) -> Option<f64> {
        self?.figure()
    }
}

/// A figure that is in its base unit already, or a boolean as 0 or 1.
pub fn plain(value: impl Figure) -> Option<f64> {
    value.figure()
}

pub fn from_kib(value: impl Figure) -> Option<f64> {
    Some(value.figure()? * KIB as f64)
}

pub fn from_mib(value: impl Figure) -> Option<f64> {
    Some(value.figure()? * MIB as f64)
}

pub fn from_sectors(value: impl Figure) -> Option<f64> {
    Some(value.figure()? * SECTOR as f64)
}

pub fn from_millis(value: impl Figure) -> Option<f64> {
    Some(value.figure()? / 1000.0)
}

/// Rounded so that 22.3 % gives 0.223 and not 0.22300000000000003.
pub fn from_percent(value: impl Figure) -> Option<f64> {
    Some((value.figure()? * 1e4).round() / 1e6)
}
