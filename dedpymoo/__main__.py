"""`python -m dedpymoo`."""

from dedpymoo.cli import main

if __name__ == "__main__":
    main()
