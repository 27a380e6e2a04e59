"""The engines behind the models: Mesa agents, compiled arrays and the coalescent. All private."""
