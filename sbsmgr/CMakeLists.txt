pkg_check_modules(SMARTCOLS REQUIRED IMPORTED_TARGET GLOBAL smartcols>=2.37)
pkg_check_modules(EDIT REQUIRED IMPORTED_TARGET GLOBAL libedit)
pkg_check_modules(CURSES REQUIRED IMPORTED_TARGET GLOBAL ncursesw)
sbsmgr_layer(sbsmgr common-layer PkgConfig::SMARTCOLS PkgConfig::EDIT PkgConfig::CURSES)

# The first uses nothing of those three libraries or of libsystemd, so --as-needed leaves them out of it.
sbsmgr_program(sbsmgr sbsmgr main.c ${CMAKE_INSTALL_BINDIR})
sbsmgr_program(sbsmgr-verbs sbsmgr verbs/main.c ${SBSMGR_HELPER_DIR})
sbsmgr_program(sbsmgr-redirect sbsmgr redirect/redirect-main.c ${SBSMGR_HELPER_DIR})
sbsmgr_program(sbsmgr-wake sbsmgr dbus/wake-main.c ${SBSMGR_HELPER_DIR})

set(docs ${CMAKE_SOURCE_DIR}/docs)
add_custom_target(manual
    COMMAND sbsmgr-verbs manual >${docs}/commands.md
    COMMAND ${docs}/list-messages >${docs}/messages.md
    COMMAND sbsmgr-verbs manual --man >${docs}/man/sbsmgr.1)

install(FILES ${docs}/man/sbsmgr.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${docs}/man/sbsmgrd.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(DIRECTORY ${docs}/ DESTINATION ${CMAKE_INSTALL_DOCDIR} FILES_MATCHING PATTERN *.md PATTERN man EXCLUDE)

set(packaging ${CMAKE_SOURCE_DIR}/packaging)
set(SBSMGR_ZSH_DIR ${CMAKE_INSTALL_DATADIR}/zsh/site-functions CACHE STRING "Where zsh looks for completion")
install(FILES ${packaging}/completion/_sbsmgr DESTINATION ${SBSMGR_ZSH_DIR})
install(FILES ${packaging}/completion/sbsmgr.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
    RENAME sbsmgr)
install(DIRECTORY ${packaging}/examples DESTINATION ${CMAKE_INSTALL_DOCDIR} USE_SOURCE_PERMISSIONS
    PATTERN __pycache__ EXCLUDE)
