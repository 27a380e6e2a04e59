"""What families of rules share: the rule compiler, support for Mesa agents, and the coalescent."""
