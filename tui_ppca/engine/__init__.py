"""What every model runs on: compiling, vector code, random numbers, buffers and threads."""
