//! The native half of `@x/soft-assert`. docs/architecture.md describes how the parts fit.

// In a test build napi registers no exports, so everything that only `binding` uses looks unused.
#![cfg_attr(test, allow(dead_code))]

mod binding;
mod channel;
mod dispatch;
mod keep;
mod os;
mod output;
mod scheduler;
mod soft;
mod supervisor;
#[cfg(feature = "transform")]
mod transform;

/// Configures a property test to try the same cases on every run, and to write no files.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0x5eed),
        failure_persistence: None,
        ..Default::default()
    }
}
