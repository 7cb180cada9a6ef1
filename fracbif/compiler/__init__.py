"""From a Model to compiled kernels, kept on disk."""
