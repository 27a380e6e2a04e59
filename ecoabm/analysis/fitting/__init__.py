"""What all fits share: the Fit itself, optimizers, intervals, and tests of a whole curve."""
