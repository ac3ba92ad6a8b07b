"""``python -m dulac``."""

from dulac.cli.main import main

if __name__ == "__main__":
    main()
