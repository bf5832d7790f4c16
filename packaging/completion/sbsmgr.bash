# shellcheck shell=bash
# The command itself knows its verbs, their options and the names of live objects.

_sbsmgr() {
    local words=("${COMP_WORDS[@]:1:COMP_CWORD}") current=${COMP_WORDS[COMP_CWORD]} candidates candidate
    if [[ $current == = ]]; then
        current=
        words+=("")
    fi
    words[-1]=${words[-1]#[\'\"]}
    mapfile -t candidates < <("$1" complete "${words[@]//\\/}" 2>/dev/null)

    COMPREPLY=()
    case ${candidates[0]:-} in
    :files) compopt -o default ;;
    :programs) mapfile -t COMPREPLY < <(compgen -c -- "$current") ;;
    :users) mapfile -t COMPREPLY < <(compgen -u -- "$current") ;;
    *)
        for candidate in "${candidates[@]}"; do
            [[ $current == [\'\"]* ]] || printf -v candidate %q "$candidate"
            COMPREPLY+=("$candidate")
        done
        ;;
    esac
}

complete -F _sbsmgr sbsmgr
