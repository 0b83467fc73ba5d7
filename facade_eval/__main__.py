"""`python -m facade_eval`, for when the `facade-eval` script is not on the PATH."""

from facade_eval.cli import main

if __name__ == "__main__":
    main()
