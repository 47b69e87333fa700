"""Checksummed records in an HDF5 file, changed in transactions. Nothing here knows a sweep."""
