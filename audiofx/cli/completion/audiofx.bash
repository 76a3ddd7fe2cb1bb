# Completion for audiofx in bash, from `audiofx completion bash`.
_audiofx() {
    local line program=$1
    [[ $program == '~/'* ]] && program=$HOME${program:1}
    COMPREPLY=()
    {
        IFS= read -r line
        [[ $line == words ]] || return 0
        compopt +o default 2>/dev/null
        while IFS= read -r line; do COMPREPLY+=("$line"); done
    } <<<"$(AUDIOFX_COMPLETE=bash AUDIOFX_LINE=${COMP_LINE:0:COMP_POINT} AUDIOFX_WORD=$2 \
        "$program" 2>/dev/null </dev/null)"
}
complete -o default -F _audiofx audiofx
