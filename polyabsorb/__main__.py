"""``python -m polyabsorb``."""

from polyabsorb.cli.main import main

if __name__ == "__main__":
    main()
