"""`python -m sirph` is the `sirph` command."""

from sirph.cli.main import main

if __name__ == "__main__":
    main()
