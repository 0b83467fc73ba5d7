"""One building's calculation, as text and as a picture."""
