"""Completion in bash, zsh, fish and PowerShell.

typer's tree of commands supplies the options and their choices. Its scripts are not used: they
leave names unquoted in bash and evaluate them in zsh, and cannot go on inside `-e '...'`.

A script runs audiofx with the variables of `answer`, and shows what comes back. Users keep their
copies of the scripts, so later versions must go on answering in this form.
"""

# Only the constant is here, since every run of audiofx reads it.
VARIABLE = "AUDIOFX_COMPLETE"
