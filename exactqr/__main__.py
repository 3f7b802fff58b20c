"""`python -m exactqr` is the `exactqr` command."""

from exactqr._cli.app import main

if __name__ == "__main__":
    main(prog_name="exactqr")
