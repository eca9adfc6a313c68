"""Our own files: netCDF and Zarr, written whole or streamed, and regenerating what they record."""
