pkg_check_modules(SMARTCOLS REQUIRED IMPORTED_TARGET GLOBAL smartcols>=2.37)
pkg_check_modules(EDIT REQUIRED IMPORTED_TARGET GLOBAL libedit)
pkg_check_modules(CURSES REQUIRED IMPORTED_TARGET GLOBAL ncursesw)
sbsmgr_layer(sbsmgr common-layer PkgConfig::SMARTCOLS PkgConfig::EDIT PkgConfig::CURSES)

# The first uses nothing of those three libraries, so --as-needed leaves them out of it.
sbsmgr_program(sbsmgr sbsmgr main.c ${CMAKE_INSTALL_BINDIR})
file(GLOB interpreter CONFIGURE_DEPENDS cl/*.c)
if(interpreter)
    sbsmgr_program(sbsmgr-verbs sbsmgr verbs/main.c ${SBSMGR_HELPER_DIR})
endif()
