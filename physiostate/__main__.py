"""``python -m physiostate``."""

from physiostate.pipeline.commands.app import main

if __name__ == "__main__":
    main()
