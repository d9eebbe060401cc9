"""The compiled Gibbs sweep. Start at `sweep`; `structures` gives the axes of every array."""
