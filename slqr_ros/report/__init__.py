"""The self-contained HTML report of what was learned."""
