pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET GLOBAL sqlite3>=3.34)
pkg_check_modules(ACL REQUIRED IMPORTED_TARGET GLOBAL libacl)
sbsmgr_layer(policy units-layer PkgConfig::SQLITE PkgConfig::ACL m)
sbsmgr_program(sbsmgrd policy main.c ${SBSMGR_HELPER_DIR})
