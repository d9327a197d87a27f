# shellcheck shell=bash
# Bash completion for ribtide. Commands and flags are read from the program's own --help.

# Prints a line for each flag of command $2: the flag, then its choices or its argument's name, if any.
_ribtide_flags() {
    "$1" "$2" --help 2>/dev/null | sed -zE 's/\n {3,}/ /g' | sed -nE \
        -e 's/^  (--[a-z0-9-]+) .* One of ([^.]+)\..*/\1 \2/p' \
        -e 's/^  (--[a-z0-9-]+( [^ a-z]+)?) .*/\1/p'
}

_ribtide_commands() {
    "$1" --help 2>/dev/null | sed -nE '/^Commands:/,/^$/s/^  ([a-z-]+) .*/\1/p'
}

_ribtide_offer() {
    mapfile -t COMPREPLY < <(compgen "$@" -- "${COMP_WORDS[COMP_CWORD]}")
    if [[ $1 != -W ]]; then compopt -o filenames 2>/dev/null; fi
    return 0
}

_ribtide_value() {
    case $1 in
    DIR) _ribtide_offer -d ;;
    FILE | PATH) _ribtide_offer -f ;;
    INTERFACE) _ribtide_offer -W "$(command ls /sys/class/net)" ;;
    FAMILY) _ribtide_offer -W "$(echo ipv{4,6}{,-unicast,-multicast,-labeled,-vpn,-flowspec}) evpn vpls link-state" ;;
    WHEN) _ribtide_offer -W 'now today yesterday tomorrow' ;;
    *', '*) _ribtide_offer -W "${1//,/}" ;;
    esac
}

_ribtide() {
    local program=${COMP_WORDS[0]/#\~/$HOME} command=${COMP_WORDS[1]} flags flag
    COMPREPLY=()
    if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
        _ribtide_offer -W "$(_ribtide_commands "$program") --help --version"
        return
    fi

    flags=$(_ribtide_flags "$program" "$command")
    while read -r flag; do
        if [[ $flag == "${COMP_WORDS[COMP_CWORD - 1]} "* ]]; then
            _ribtide_value "${flag#* }"
            return
        fi
    done <<<"$flags"

    if [[ ${COMP_WORDS[COMP_CWORD]} != -* && $command =~ ^(replay|check-config)$ ]]; then
        _ribtide_offer -f
    elif [[ ${COMP_WORDS[COMP_CWORD]} != -* && $command == silence ]] && ((COMP_CWORD == 2)); then
        _ribtide_offer -W 'add list end'
    else
        _ribtide_offer -W "$(cut -d ' ' -f 1 <<<"$flags") --help"
    fi
}

complete -F _ribtide ribtide
