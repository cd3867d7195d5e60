"""What all samplers share: ranks, launcher, signals, clock, checkpoints and progress."""
