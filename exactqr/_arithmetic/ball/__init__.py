"""Ball arithmetic: proved enclosures, at a precision that rises until they are narrow."""
