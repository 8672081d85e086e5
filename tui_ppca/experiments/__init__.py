"""Make many runs: sweeps, threshold searches and the checks of published claims."""
