"""What every model runs on: compiling, vector lanes, randomness, buffers and threads."""
