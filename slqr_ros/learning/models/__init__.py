"""What the data says of the plant and the human, and how surely."""
