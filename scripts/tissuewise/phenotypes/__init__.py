"""Each gene's correlation between tissues, from the files that the association tool was given.

These are people's data. No value of theirs may reach a message, a log or a file under `outdir`.
"""
