"""`python -m fracbif`."""

from fracbif.cli import main

if __name__ == "__main__":
    main()
