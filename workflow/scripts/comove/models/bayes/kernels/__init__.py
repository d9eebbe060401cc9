"""Its compiled sweep: a module for each block."""
