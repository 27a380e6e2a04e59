"""Building blocks of compiled code, shared by the fast backend and the coalescent."""
