"""Many runs that differ only in their seeds, and their mean curves."""
