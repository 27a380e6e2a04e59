"""Writing what ecoabm stores: archives, result folders, and files that are never half written."""
