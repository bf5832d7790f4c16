sbsmgr_program(sbsmgr-gate units gate-main.c ${SBSMGR_HELPER_DIR})
sbsmgr_program(sbsmgr-runner units runner-main.c ${SBSMGR_HELPER_DIR})
sbsmgr_program(sbsmgr-serve units serve-main.c ${SBSMGR_HELPER_DIR})
sbsmgr_program(sbsmgr-call sbsmgr ${CMAKE_SOURCE_DIR}/sbsmgr/prestart/call-main.c ${SBSMGR_HELPER_DIR})

# What ACCEPT(*API) programs link with. It needs only the C library.
add_library(sbsmgr-prestart SHARED library/sbsmgr-prestart.c)
set_target_properties(sbsmgr-prestart PROPERTIES VERSION 1.0.0 SOVERSION 1
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/bin)
target_include_directories(sbsmgr-prestart PUBLIC library)
configure_file(library/sbsmgr-prestart.pc.in sbsmgr-prestart.pc @ONLY)
install(TARGETS sbsmgr-prestart DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(FILES library/sbsmgr-prestart.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/sbsmgr-prestart.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES ${CMAKE_SOURCE_DIR}/docs/man/sbsmgr_next_request.3 DESTINATION ${CMAKE_INSTALL_MANDIR}/man3)

# The tests and the benchmark run the example, in the guest too, where there is no compiler.
if(SBSMGR_TESTS)
    add_executable(sbsmgr-example-upper ${CMAKE_SOURCE_DIR}/packaging/examples/prestart/upper.c)
    target_link_libraries(sbsmgr-example-upper PRIVATE sbsmgr-prestart)
    set_target_properties(sbsmgr-example-upper PROPERTIES BUILD_RPATH_USE_ORIGIN ON
        INSTALL_RPATH ${CMAKE_INSTALL_FULL_LIBDIR})
    install(TARGETS sbsmgr-example-upper DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
