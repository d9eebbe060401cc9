"""`python -m comove` is the command `comove`."""

from comove.cli import main

if __name__ == "__main__":
    main()
