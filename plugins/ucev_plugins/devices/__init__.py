"""Devices other than thermal units and vehicles."""
