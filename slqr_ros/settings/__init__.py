"""Every group of settings, how they are declared and checked, and the files that hold them."""
