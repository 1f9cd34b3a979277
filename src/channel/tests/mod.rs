mod frames;
mod interleavings;
