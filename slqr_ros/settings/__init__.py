"""How settings are declared and checked, and the files that hold them."""
