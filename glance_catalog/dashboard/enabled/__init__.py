"""The file that operators copy into Horizon."""
