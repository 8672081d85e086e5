"""Model files whose cells hold real numbers."""
