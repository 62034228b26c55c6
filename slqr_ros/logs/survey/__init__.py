"""What a log holds, for `slqr inspect`."""
