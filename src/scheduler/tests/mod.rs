mod against_model;
mod deaths;
mod elastic;
mod slow_parent;
mod stalls;
mod world;
