"""From a raw table to segments that a reader can understand. It is a layer above `solve`."""
