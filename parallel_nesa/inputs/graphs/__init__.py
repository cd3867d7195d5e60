"""Reading graphs: each format is a module of `formats`."""
