"""Pictures of a chain's structure: as text, and through Matplotlib."""
