"""``python -m dimod_qudit``."""

from dimod_qudit.cli import main

if __name__ == "__main__":
    main(prog_name="dimod-qudit")
