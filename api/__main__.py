"""`python -m shopwright` is the command line."""

from .cli.main import main

main()
