"""A drive, held in bounded memory."""
