"""Reading and writing files, for every other room."""
