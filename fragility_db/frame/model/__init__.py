"""From what the user describes to a structure with hinges."""
