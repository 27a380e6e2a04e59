"""Work of many runs: experiments in `sweeps`, and field data beside null models in `field`."""
