pkg_check_modules(PQ REQUIRED IMPORTED_TARGET GLOBAL libpq>=12)
pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET GLOBAL libsodium)
sbsmgr_layer(spool common-layer PkgConfig::PQ PkgConfig::SODIUM)
sbsmgr_program(sbsmgr-spool spool main.c ${SBSMGR_HELPER_DIR})

# The SQL is compiled in, as lists of bytes.
file(GLOB scripts CONFIGURE_DEPENDS sql/*.sql)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scripts})
foreach(script ${scripts})
    cmake_path(GET script FILENAME name)
    file(READ ${script} digits HEX)
    string(REGEX REPLACE "(..)" "0x\\1," bytes ${digits})
    file(CONFIGURE OUTPUT sql/${name}.inc CONTENT "${bytes} 0\n")
endforeach()
target_include_directories(spool-layer PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/sql)

set(HELPER_DIR ${CMAKE_INSTALL_FULL_LIBEXECDIR}/sbsmgr)
configure_file(units/sbsmgr-spool@.service.in sbsmgr-spool@.service @ONLY)
install(FILES units/sbsmgr-spool.socket ${CMAKE_CURRENT_BINARY_DIR}/sbsmgr-spool@.service
    DESTINATION ${SBSMGR_UNIT_DIR}/system)
