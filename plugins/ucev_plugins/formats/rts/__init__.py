"""Folders in the RTS-GMLC layout."""
