"""`python -m pfnc_flows` is the `pfnc` command."""

from pfnc_flows.cli import main

if __name__ == "__main__":
    main()
