"""One module per command, named after it.

Each has `JOB`, a line for the help; `add_arguments(parser)`; and `run(arguments, started)`,
which returns an `ExitCode`. All load for `--help`, so slow libraries are imported in `run`.
"""
