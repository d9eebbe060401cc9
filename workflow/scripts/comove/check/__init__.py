"""Whether the draws can be trusted: convergence, other modes, calibration."""
