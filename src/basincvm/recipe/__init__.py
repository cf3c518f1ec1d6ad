"""The TOML recipe. Its keys are the arguments of the functions that they stand for."""
