"""The panels of the main screen, as Textual widgets."""
