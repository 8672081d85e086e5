"""Models written as a few reactions in a TOML file, which docs/model-files.md describes."""
