pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)
enable_testing()

function(unit_test name layer)
    add_executable(${name} ${ARGN} unit/main.c)
    target_include_directories(${name} PRIVATE unit)
    target_link_libraries(${name} PRIVATE ${layer}-layer PkgConfig::CHECK)
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/unit)
    add_test(NAME ${name} COMMAND ${name})
endfunction()

# Each unit/LAYER/test-NAME.c is a program that links with that layer.
file(GLOB unit_tests CONFIGURE_DEPENDS unit/*/test-*.c)
foreach(source ${unit_tests})
    cmake_path(GET source STEM name)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME layer)
    unit_test(${name} ${layer} ${source})
endforeach()
unit_test(test-lean-event-loop units unit/units/test-event-loop.c ../units/prestart/lean/event-loop.c)

# The benchmarks run these in the guest too, where there is no compiler.
sbsmgr_program(sbsmgr-bench-ask common bench/ask.c ${CMAKE_INSTALL_BINDIR})
sbsmgr_program(sbsmgr-bench-echo common bench/echo.c ${CMAKE_INSTALL_BINDIR})
sbsmgr_program(sbsmgr-bench-submit sbsmgr bench/submit.c ${CMAKE_INSTALL_BINDIR})
sbsmgr_program(sbsmgr-bench-cgroups cgroups bench/cgroups.c ${CMAKE_INSTALL_BINDIR})
# The system tests compare its answers with another implementation's, at times that no daemon could be brought to.
sbsmgr_program(sbsmgr-test-next-runs common system/next-runs.c ${CMAKE_INSTALL_BINDIR})
