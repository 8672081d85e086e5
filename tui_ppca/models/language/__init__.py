"""What all model files share, whatever their cells hold: TOML, formulas, parameters and warnings."""
