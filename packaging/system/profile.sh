# shellcheck shell=sh
# An interactive job starts with its library list in front of PATH. A profile that sets PATH outright, as Debian's
# does, takes it out, and this puts it back.
if [ -n "${SBSMGR_LIBRARIES:-}" ]; then
    sbsmgr_missing=
    for sbsmgr_library in ${SBSMGR_LIBL:-}; do
        case :$PATH: in
        *:"$SBSMGR_LIBRARIES/$sbsmgr_library":*) ;;
        *) sbsmgr_missing=$sbsmgr_missing$SBSMGR_LIBRARIES/$sbsmgr_library: ;;
        esac
    done
    PATH=$sbsmgr_missing$PATH
    unset sbsmgr_missing sbsmgr_library
fi
