mod frames;
mod interleavings;
mod wakeups;
