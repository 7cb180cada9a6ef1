"""Kernels for the schemes with memory."""
