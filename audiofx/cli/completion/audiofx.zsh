#compdef audiofx
# Completion for audiofx in zsh, from `audiofx completion zsh`.
_audiofx() {
    local program=${(Q)words[1]}
    local -a lines whole open
    [[ $words[1] == '~/'* ]] && program=$HOME${program:1}
    lines=("${(@f)$(AUDIOFX_COMPLETE=zsh AUDIOFX_LINE="${words[1,CURRENT-1]} $QIPREFIX$PREFIX" \
        "$program" 2>/dev/null </dev/null)}")
    if [[ $lines[1] != words ]]; then
        _files
        return
    fi
    whole=(${${(M)lines:#.*}#.})
    open=(${${(M)lines:#+*}#+})
    _describe audiofx whole -- open -S ''
}
if [[ $funcstack[1] == _audiofx ]]; then
    _audiofx "$@"  # loaded from $fpath
else
    (( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i }
    compdef _audiofx audiofx
fi
