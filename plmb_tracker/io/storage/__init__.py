"""The file formats of bags. Each reads in constant memory, and as far as a damaged file goes."""
