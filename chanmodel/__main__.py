"""``python -m chanmodel``."""

from chanmodel.cli.app import main

if __name__ == "__main__":
    main()
