"""Many runs over a grid of parameter values."""
