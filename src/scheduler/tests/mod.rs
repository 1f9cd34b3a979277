//! Tests of the scheduler. They drive it through `simulation`, with no real workers and no clock.

mod against_model;
mod deaths;
mod elastic;
mod simulation;
mod slow_parent;
mod stalls;
