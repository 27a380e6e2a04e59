"""Reading maps: vegetation classes, habitat and density.

`geotiff` and `ascii_grid` give a `Band` as the file stores it. Every map then goes through
`maps.read_map`, which applies what the file says of itself and checks its geometry.
"""
