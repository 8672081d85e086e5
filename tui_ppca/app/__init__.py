"""The live app. Only this package imports Textual."""
