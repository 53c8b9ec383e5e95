"""``python -m symdisp`` runs the command line."""

from symdisp.cli.main import main

if __name__ == "__main__":
    main()
