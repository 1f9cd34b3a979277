mod against_model;
mod deaths;
mod slow_parent;
mod world;
