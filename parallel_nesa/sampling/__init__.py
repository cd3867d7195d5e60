"""The samplers, a folder or a file for each method, and the machinery that they share."""
