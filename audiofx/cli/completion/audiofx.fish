# Completion for audiofx in fish, from `audiofx completion fish`.
function __audiofx_complete
    set -l program (commandline -opc)[1]
    string match -q -- '~/*' $program; and set program $HOME(string sub -s 2 -- $program)
    type -q -- $program; or return
    set -lx AUDIOFX_COMPLETE fish
    set -lx AUDIOFX_LINE (commandline -pc | string collect)
    set -l lines ($program 2>/dev/null </dev/null)
    if test "$lines[1]" = words
        string join \n -- $lines[2..]
    else
        # fish lists files for a command that it does not know.
        complete -C "__audiofx_files "(commandline -tc)
    end
end
complete -c audiofx -e
complete -c audiofx -f -a '(__audiofx_complete)'
