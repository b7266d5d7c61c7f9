"""What a building's analyses add up to, and its tables and pictures."""
