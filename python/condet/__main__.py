"""`python -m condet`: the command line."""

from condet._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
