mod against_model;
mod deaths;
mod elastic;
mod simulation;
mod slow_parent;
mod stalls;
