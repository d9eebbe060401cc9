"""What all sampled models share: chains, their files, and the convergence check."""
