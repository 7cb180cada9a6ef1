"""Keeps the tests out of the user's kernel cache."""

import os
import shutil
import tempfile


def pytest_configure(config):
    # Workers and subprocesses inherit the variable, so a kernel compiles once in a run.
    if "FRACBIF_CACHE" not in os.environ:
        folder = os.environ["FRACBIF_CACHE"] = tempfile.mkdtemp(prefix="fracbif-cache-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
