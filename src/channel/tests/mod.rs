mod frames;
mod interleavings;
mod waking;
