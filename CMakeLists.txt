cmake_minimum_required(VERSION 3.20)
project(sbsmgr VERSION 0.1.0 LANGUAGES C)

option(SBSMGR_WERROR "Treat warnings as errors" OFF)
option(SBSMGR_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(SBSMGR_SPOOL "Build the helper with which hosts share queues, which needs libpq and libsodium" ON)
option(SBSMGR_TESTS "Build the unit tests, and let the programs be told where to crash" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 17)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/bin)

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)

set(SBSMGR_HELPER_DIR ${CMAKE_INSTALL_LIBEXECDIR}/sbsmgr)
set(SBSMGR_UNIT_DIR lib/systemd CACHE STRING "The folder that holds systemd's system and user folders")
file(RELATIVE_PATH bin_to_helpers ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBEXECDIR}/sbsmgr)
file(RELATIVE_PATH helpers_to_bin ${CMAKE_INSTALL_FULL_LIBEXECDIR}/sbsmgr ${CMAKE_INSTALL_FULL_BINDIR})

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 SBSMGR_VERSION="${PROJECT_VERSION}"
    SBSMGR_BIN_TO_HELPERS="${bin_to_helpers}" SBSMGR_HELPERS_TO_BIN="${helpers_to_bin}")
# Assertions stay on in every build. Tables leave most fields to their zero, and callbacks have fixed signatures.
add_compile_options(-UNDEBUG -Wall -Wextra -Wshadow -Wformat=2 -Wundef -Wvla -Wstrict-prototypes -Wmissing-prototypes
    -Wno-missing-field-initializers -Wno-unused-parameter -ffunction-sections -fdata-sections
    -ffile-prefix-map=${CMAKE_SOURCE_DIR}/=)
# Binding at start-up also spares each job's new process from looking up the same symbols again.
add_link_options(LINKER:--as-needed LINKER:--gc-sections LINKER:-z,relro,-z,now)
if(SBSMGR_WERROR)
    add_compile_options(-Werror)
endif()
if(SBSMGR_TESTS)
    add_compile_definitions(SBSMGR_CRASH_POINTS)
endif()
if(SBSMGR_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
    add_link_options(-fsanitize=address,undefined)
endif()

# A layer is a library of its folder's sources, less the main.c of each program and the runner's stand-ins. It sees
# the headers of only the layers that it links with, so an include that points the wrong way does not compile.
function(sbsmgr_layer name)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${CMAKE_SOURCE_DIR}/${name}/*.c)
    list(FILTER sources EXCLUDE REGEX "[/-]main\\.c$|/prestart/lean/")
    set(include_dir ${CMAKE_BINARY_DIR}/include/${name}-layer)
    file(MAKE_DIRECTORY ${include_dir})
    file(CREATE_LINK ${CMAKE_SOURCE_DIR}/${name} ${include_dir}/${name} SYMBOLIC)
    add_library(${name}-layer STATIC ${sources})
    target_include_directories(${name}-layer PUBLIC ${include_dir})
    target_link_libraries(${name}-layer PUBLIC ${ARGN})
endfunction()

function(sbsmgr_program name layer main destination)
    add_executable(${name} ${main})
    target_link_libraries(${name} PRIVATE ${layer}-layer)
    install(TARGETS ${name} DESTINATION ${destination})
endfunction()

add_subdirectory(common)
add_subdirectory(cgroups)
add_subdirectory(netlink)
add_subdirectory(units)
add_subdirectory(policy)
add_subdirectory(packaging/system)
add_subdirectory(sbsmgr)
if(SBSMGR_SPOOL)
    add_subdirectory(spool)
endif()
if(SBSMGR_TESTS)
    add_subdirectory(tests)
endif()
