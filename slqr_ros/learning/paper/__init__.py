"""The paper's three algorithms, which need no model of the plant."""
