"""What all fits share: the `Fit` result, optimizers, intervals, AIC and the envelope test."""
