"""Each method's compiled step."""
