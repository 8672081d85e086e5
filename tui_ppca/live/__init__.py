"""What the app's worker thread owns: the run under way, its theory, its pace, and frames of them."""
