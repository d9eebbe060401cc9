"""The compiled Gibbs sampler. `sweep.py` calls the blocks, and `structures.py` has their arrays."""
