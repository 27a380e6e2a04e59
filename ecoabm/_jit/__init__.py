"""Building blocks of compiled code: inlining, random draws, and kernels that are kept on disk."""
