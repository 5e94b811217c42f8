cmake_minimum_required(VERSION 3.18)
project(gr-ris VERSION 0.1.0 LANGUAGES CXX C)

option(RIS_WERROR "Treat compiler warnings as errors" OFF)
option(RIS_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/find_gnuradio.cmake)
find_package(hwy 1.0.3 REQUIRED)
find_package(pybind11 REQUIRED)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${RIS_WERROR}>:-Werror>)

if(RIS_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    add_compile_options(${sanitizers} -O1 -g1 -D_GLIBCXX_ASSERTIONS)
    add_link_options(${sanitizers})
endif()

add_subdirectory(lib)
add_subdirectory(python)

if(SKBUILD)
    set(CMAKE_INSTALL_DATADIR ${SKBUILD_DATA_DIR}/share)
    set(CMAKE_INSTALL_DOCDIR ${CMAKE_INSTALL_DATADIR}/doc/gr-ris)
else()
    include(cmake/development.cmake)
    include(cmake/debian.cmake)
    add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake VERBATIM)
endif()
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/ris
        FILES_MATCHING PATTERN *.grc PATTERN *.toml PATTERN receive_ssk.py PATTERN two_ends.py
        PATTERN sionna_draws.py PATTERN build EXCLUDE PATTERN *.egg-info EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs/guides docs/images docs/reference DESTINATION ${CMAKE_INSTALL_DOCDIR}/docs)
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})

enable_testing()
file(GLOB_RECURSE scripts CONFIGURE_DEPENDS tests/qa_*.py)
foreach(script ${scripts})
    get_filename_component(name ${script} NAME_WE)
    add_test(NAME ${name} COMMAND ${PYTHON_EXECUTABLE} -m pytest ${script})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endforeach()
