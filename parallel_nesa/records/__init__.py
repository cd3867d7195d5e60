"""What a run stores: its settings, its goal, its sums and its state."""
