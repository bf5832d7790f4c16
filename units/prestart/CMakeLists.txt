sbsmgr_program(sbsmgr-gate units gate-main.c ${SBSMGR_HELPER_DIR})
sbsmgr_program(sbsmgr-serve units serve-main.c ${SBSMGR_HELPER_DIR})
sbsmgr_program(sbsmgr-call sbsmgr ${CMAKE_SOURCE_DIR}/sbsmgr/prestart/call-main.c ${SBSMGR_HELPER_DIR})

# The runner takes the layers' code but not their libraries, for which it has what is in lean/.
add_executable(sbsmgr-runner runner-main.c lean/event-loop.c lean/late-libraries.c)
target_include_directories(sbsmgr-runner PRIVATE $<TARGET_PROPERTY:units-layer,INTERFACE_INCLUDE_DIRECTORIES>)
foreach(layer units cgroups netlink common)
    target_link_libraries(sbsmgr-runner PRIVATE $<TARGET_FILE:${layer}-layer>)
endforeach()
target_link_libraries(sbsmgr-runner PRIVATE PkgConfig::JSON ${CMAKE_DL_LIBS})
function(define_soname macro library)
    find_library(${macro}_FILE ${library} REQUIRED)
    file(REAL_PATH ${${macro}_FILE} path)
    string(REGEX MATCH "lib${library}\\.so\\.[0-9]+" soname ${path})
    target_compile_definitions(sbsmgr-runner PRIVATE ${macro}="${soname}")
endfunction()
define_soname(CGROUP_SONAME cgroup)
define_soname(NETLINK_SONAME nl-genl-3)
install(TARGETS sbsmgr-runner DESTINATION ${SBSMGR_HELPER_DIR})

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
