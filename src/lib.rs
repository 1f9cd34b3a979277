//! The native half of `@x/soft-assert`. docs/architecture.md describes how the parts fit.

// napi registers nothing in a test build, which leaves the binding unreferenced.
#![cfg_attr(test, allow(dead_code))]

mod binding;
mod channel;
mod dispatch;
mod os;
mod output;
mod scheduler;
mod soft;
mod supervisor;
#[cfg(feature = "transform")]
mod transform;

/// Settings for every property test: the same cases on every run, and no files left behind.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0x5eed),
        failure_persistence: None,
        ..Default::default()
    }
}
