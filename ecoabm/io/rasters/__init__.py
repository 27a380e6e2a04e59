"""Reading maps: vegetation classes, habitat and density."""
